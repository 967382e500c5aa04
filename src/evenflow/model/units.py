"""Rates in words."""

import math

_UNITS = ((1e12, "Tbit/s"), (1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"))


def format_rate(rate: float) -> str:
    """Bit/s to four digits in the largest unit that fits, such as `2.5 Gbit/s`."""
    if math.isinf(rate):
        return "unlimited"
    rounded = float(f"{rate:.4g}")
    size, unit = next((pair for pair in _UNITS if abs(rounded) >= pair[0]), (1.0, "bit/s"))
    return f"{rounded / size:.4g} {unit}"
