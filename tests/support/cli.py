"""Run the `evenflow` command, in this process for speed or in a real one."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from evenflow.cli.app import main

COMMAND = [sys.executable, "-m", "evenflow"]


def strict_json(text):
    """Parse as other languages would, which know no NaN or Infinity."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def document(self):
        assert self.status == 0, self.err
        return strict_json(self.out)

    @property
    def words(self):
        """Standard output without its line breaks and alignment."""
        return " ".join(self.out.split())

    @property
    def error(self):
        """The one message of a command that refused its input."""
        lines = [line for line in self.err.splitlines() if not line.startswith(("Compiling", "["))]
        assert (self.status, self.out, len(lines)) == (2, "", 1), self
        return lines[0]


def evenflow(*arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    status = 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def evenflow_process(*arguments, **options):
    """Options go to `subprocess.run`."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    done = subprocess.run([*COMMAND, *map(str, arguments)], text=True, **streams | options)
    return Outcome(done.returncode, done.stdout or "", done.stderr or "")
