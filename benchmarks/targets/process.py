"""Fresh processes, with limits on time and memory that are enforced from outside."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import psutil

Record = dict[str, Any]
"""Figures as they go into the JSON file. One that has none says why under `outcome`."""

DONE, TIME_OUT, NO_MEMORY = "done", "time-out", "out of memory"
_ROOT = Path(__file__).parents[2]
_FOLDER = "EVENFLOW_BENCH_FOLDER"
_POLL_SECONDS = 0.05


class Limits(NamedTuple):
    seconds: float
    megabytes: float
    loading: float = 0.0
    """If above zero, `seconds` count from the job's `start_clock`, which may take this long."""


def run_command(command: Sequence[str], limits: Limits) -> Record:
    """Its wall time and peak memory, and what it answered if it is a job."""
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile("w+") as errors:
        paths = filter(None, (str(_ROOT), os.environ.get("PYTHONPATH")))
        environment = {**os.environ, _FOLDER: name, "PYTHONPATH": os.pathsep.join(paths)}
        began = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, env=environment)
        guard = _Guard(psutil.Process(child.pid), limits, Path(name, "started"))
        guard.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        finally:
            guard.over.set()
            child.kill()
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        record = {"outcome": DONE, "wall": time.perf_counter() - began, "megabytes": peak}
        if child.returncode:
            errors.seek(0)
            last = (errors.read().strip().splitlines() or [f"status {child.returncode}"])[-1]
            return record | {"outcome": guard.reason or f"failed: {last[:200]}"}
        answer = Path(name, "answer")
        return record | (json.loads(answer.read_text()) if answer.exists() else {})


def run_job(job: str, arguments: Sequence[object], limits: Limits) -> Record:
    """`call` in a fresh process."""
    return run_command([sys.executable, "-m", __name__, job, json.dumps(arguments)], limits)


def call(job: str, *arguments: object) -> Record:
    """Run `module.function` of this package, which the asking process need not import."""
    module, function = job.split(".")
    return getattr(import_module(f"{__package__}.{module}"), function)(*arguments)


def start_clock() -> None:
    """Tell the guard that the timed part of this job begins."""
    Path(os.environ[_FOLDER], "started").touch()


def cap_memory(megabytes: float) -> None:
    """Make allocations fail beyond this, in a helper process that has no guard."""
    resource.setrlimit(resource.RLIMIT_DATA, (int(megabytes * 1e6),) * 2)


class _Guard(threading.Thread):
    def __init__(self, child: psutil.Process, limits: Limits, started: Path) -> None:
        super().__init__(daemon=True)
        self.child, self.limits, self.marker = child, limits, started
        self.over, self.reason = threading.Event(), ""

    def run(self) -> None:
        loading = self.limits.loading > 0
        deadline = time.monotonic() + (self.limits.loading or self.limits.seconds)
        with suppress(psutil.Error):
            while not (self.reason or self.over.wait(_POLL_SECONDS)):
                if loading and self.marker.exists():
                    loading, deadline = False, time.monotonic() + self.limits.seconds
                if self.child.memory_info().rss > self.limits.megabytes * 1e6:
                    self.reason = NO_MEMORY
                elif time.monotonic() > deadline:
                    self.reason = "failed: never started" if loading else TIME_OUT
            if self.reason:
                self.child.kill()


if __name__ == "__main__":
    answer = call(sys.argv[1], *json.loads(sys.argv[2]))
    Path(os.environ[_FOLDER], "answer").write_text(json.dumps(answer))
