"""Figures and proofs in plain words."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from evenflow.model.result import Result
from evenflow.model.units import format_rate
from evenflow.objectives import BY_NAME


def percent(fraction: float, digits: int = 4) -> str:
    """To that many significant digits, but never dropping one before the point."""
    if not math.isfinite(fraction):
        return "unknown"
    size = 100 * fraction
    if size != 0 and not 1e-4 <= abs(size) < 1e9:
        return f"{size:.2g}%"
    digits = max(digits, len(f"{abs(size):.0f}"))
    return np.format_float_positional(size, digits, fractional=False, trim="-") + "%"


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{max(1, round(1000 * seconds))} ms"
    return f"{seconds:.1f} s" if seconds < 100 else f"{seconds:,.0f} s"


def objective_value(objective: str, value: float) -> str:
    """A value or bound in the objective's own terms."""
    if math.isnan(value) or value == math.inf:
        return "none"
    if objective == "mlu":
        return percent(value)
    return format_rate(value) if objective in ("throughput", "max-min") else f"{value:.6g}"


def gap_limit(gap: float) -> str:
    """A gap to two digits, rounded up so that "within" stays true."""
    if not math.isfinite(gap):
        return "unknown"
    return percent(_rounded(max(gap, 1e-6), 2, ROUND_CEILING), 2)


def bound_value(objective: str, bound: float) -> str:
    """A bound rounded away from the optimum, so that it stays a bound."""
    direction = ROUND_FLOOR if BY_NAME[objective].carries_all else ROUND_CEILING
    digits = 4 if objective in ("mlu", "throughput", "max-min") else 6
    return objective_value(objective, _rounded(bound, digits, direction))


def _rounded(number: float, digits: int, direction: str) -> float:
    # The last few digits are noise, which must not turn 0.5 into 0.4999.
    return float(Context(digits, direction).create_decimal(f"{number:.10g}"))


def proof_sentence(result: Result) -> str:
    """What the gap means for this objective and these paths."""
    if not math.isfinite(result.gap):
        return "Nothing is proven about how far from optimal this is."
    exact = result.gap < 1e-9
    claim = "optimal" if exact else f"within {gap_limit(result.gap)} of optimal"
    if result.classes:
        return f"Each priority class is proven {claim} on what the classes above it leave."
    settings = result.settings
    limited = settings.paths != "auto" or settings.max_stretch is not None
    rival = "routing over the allowed paths" if limited else "routing"
    bound = bound_value(result.objective, result.bound)
    growth = "" if exact else f" would with rates {gap_limit(result.gap)} higher"
    meaning = {
        "mlu": f"gets the busiest link below {bound}",
        "throughput": f"carries more than {bound}",
        "max-min": f"lifts that level above {bound}",
        "quadratic": f"gets the sum below {bound}",
    }.get(result.objective, f"has more utility than this one{growth}")
    return f"Proven {claim}: no {rival} {meaning}."
