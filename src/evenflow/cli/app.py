"""The `evenflow` command: finds the commands, and turns errors into messages and exit statuses.

Command modules import only what their signatures need, so that `--help` loads no numerical library.
"""

import importlib
import pkgutil
import sys

import typer

from evenflow.cli import commands
from evenflow.errors import EvenflowError, InputError


def build() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def evenflow() -> None:
        """Decide how much each demand sends over which paths, with a proof of how good that is."""

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        app.command(module.name)(command)
    return app


def main() -> None:
    try:
        build()()
    except EvenflowError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
