"""Figures and proofs in plain words."""

import math

import numpy as np

from evenflow.model.result import Result
from evenflow.model.units import format_rate


def percent(fraction: float, digits: int = 4) -> str:
    """To that many significant digits, but never dropping one before the point."""
    if not math.isfinite(fraction):
        return "unknown"
    size = 100 * fraction
    if size != 0 and not 1e-4 <= abs(size) < 1e9:
        return f"{size:.2g}%"
    digits = max(digits, len(f"{abs(size):.0f}"))
    return np.format_float_positional(size, digits, fractional=False, trim="-") + "%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
    gap = max(gap, 1e-6)
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return percent(math.ceil(gap / step * (1 - 1e-9)) * step, 2)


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
    rival = "routing over the allowed paths" if limited and settings.solver != "ecmp" else "routing"
    bound = objective_value(result.objective, result.bound)
    growth = "" if exact else f" with every rate {gap_limit(result.gap)} higher"
    meaning = {
        "mlu": f"gets the busiest link below {bound}",
        "throughput": f"carries more than {bound}",
        "max-min": f"lifts that level above {bound}",
        "quadratic": f"gets the sum below {bound}",
    }.get(result.objective, f"has more utility than this one{growth}")
    return f"Proven {claim}: no {rival} {meaning}."
