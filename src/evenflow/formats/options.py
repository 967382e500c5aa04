"""What the user can say about how files are to be read."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import cast

from evenflow.errors import InputError

_CHOICES = {
    "direction": ("one-way", "two-way"),
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked on construction. Each field is the command-line option of the same name."""

    scale: float = 1.0
    default_capacity: float | str | None = None
    unit: str | None = None
    seed: int = 0
    direction: str | None = None
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    at: int | str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(cast(object, self.scale), Real) and 0 < self.scale < math.inf):
            raise InputError(f"--scale must be a finite number above zero, not {self.scale!r}")
        if not (isinstance(cast(object, self.seed), Integral) and self.seed >= 0):
            raise InputError(f"--seed must be a whole number, zero or more, not {self.seed!r}")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"--{name} must be {' or '.join(choices)}, not {value!r}")
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise InputError(
                f"--encoding must name an encoding such as cp1252, not {self.encoding!r}"
            )


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True
