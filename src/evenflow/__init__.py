"""Evenflow: traffic engineering that is safe at every step and proves its answers.

The names here are the whole public API. Each loads on first use, so the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evenflow.api import iterate, solve
    from evenflow.errors import EvenflowError, InputError
    from evenflow.formats.reading import read
    from evenflow.formats.result_files import load, save
    from evenflow.model.problem import Problem
    from evenflow.model.result import Result
    from evenflow.verification.checks import verify

__all__ = [
    "EvenflowError",
    "InputError",
    "Problem",
    "Result",
    "iterate",
    "load",
    "read",
    "save",
    "solve",
    "verify",
]

_HOMES = {
    "EvenflowError": "errors",
    "InputError": "errors",
    "Problem": "model.problem",
    "Result": "model.result",
    "iterate": "api",
    "load": "formats.result_files",
    "read": "formats.reading",
    "save": "formats.result_files",
    "solve": "api",
    "verify": "verification.checks",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
