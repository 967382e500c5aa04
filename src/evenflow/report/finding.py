"""What a result comes to, in a sentence."""

import math

from evenflow.model.result import Result
from evenflow.model.units import format_rate
from evenflow.report.figures import Comparison, Figures
from evenflow.report.words import counted, objective_value, percent


def finding(result: Result, comparison: Comparison) -> str:
    own, ecmp = comparison.own, comparison.ecmp
    value = objective_value(result.objective, result.value)
    if result.objective in ("fair", "utility") or (
        result.objective == "max-min" and result.classes
    ):
        text, rival = _sharing(result, own), ecmp and format_rate(ecmp.least_rate)
    else:
        text = _achievement(result, value)
        rival = ecmp and objective_value(result.objective, ecmp.value)
    if rival:
        return f"{text}, against {rival} under ECMP."
    return f"Under ECMP, {text[0].lower()}{text[1:]}."


def overload_warning(result: Result, own: Figures) -> str | None:
    if not own.overloaded:
        return None
    verb = "is" if own.overloaded == 1 else "are"
    text = f"Overloaded: {counted(own.overloaded, 'link')} {verb} asked for more than capacity."
    if result.objective == "mlu" and result.bound > 1:
        fits = math.floor(1000 / result.value) / 1000
        return f"{text} This cannot be avoided; demands scaled to {percent(fits)} would fit."
    return f"{text} Another routing may fit."


def _achievement(result: Result, value: str) -> str:
    demands = result.problem.demands
    if result.objective == "mlu":
        return f"The busiest link runs at {value} of capacity"
    if result.objective == "quadratic":
        return f"The squared link utilisations add up to {value}"
    if result.objective == "max-min":
        weighted = " for each unit of weight" if (demands.weight != 1).any() else ""
        return f"Every demand gets its whole request or at least {value}{weighted}"
    requested = float(demands.requested.sum())
    asked = f" of the {format_rate(requested)} requested" if math.isfinite(requested) else ""
    return f"The network carries {value}{asked}"


def _sharing(result: Result, own: Figures) -> str:
    least = format_rate(own.least_rate)
    return f"The demands share {format_rate(own.carried)}, and the least served gets {least}"
