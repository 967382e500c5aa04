"""What a study comes to, in sentences. They are made from its document alone."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from evenflow.formats.study_schema import (
    DOES_NOT_FIT,
    Failures,
    Growth,
    Outcome,
    Replay,
    Scenario,
    Study,
    Upgrades,
)
from evenflow.formats.wording import counted
from evenflow.model.units import format_rate
from evenflow.objectives import BY_NAME
from evenflow.report.words import gap_limit, objective_value, percent

Row = TypeVar("Row", bound=Outcome)

MEASURES = {
    "mlu": "the busiest link's utilisation",
    "throughput": "the traffic carried",
    "fair": "the utility",
    "max-min": "the max-min level",
    "utility": "the utility less congestion",
    "quadratic": "the sum of squared utilisations",
}


def findings(study: Study) -> list[str]:
    """The headline first, and last what is proven."""
    rows: Sequence[Outcome]
    if isinstance(study, Failures):
        said, rows = [*_on_failures(study)], study.scenarios
    elif isinstance(study, Replay):
        said, rows = [*_on_replay(study)], study.intervals
    else:
        assert isinstance(study, Upgrades)
        said = [*_on_upgrades(study), *_on_growth(study)]
        rows = [study.intact, *study.upgrades, *study.plan, *study.scenarios]
    if not study.complete:
        done = len(study.scenarios if isinstance(study, Upgrades) else rows)
        said.insert(1, f"Unfinished: this covers {done:,} of the {study.planned:,} cases.")
    return [*said, *_on_proofs(rows)]


def shown(study: Study, value: float | None) -> str:
    return objective_value(study.objective, math.nan if value is None else value)


def worst_first(objective: str, rows: Sequence[Row], field: str = "value") -> list[Row]:
    """Those rows that have the field, by that alone."""
    valued = [row for row in rows if getattr(row, field) is not None]
    return sorted(valued, key=lambda r: getattr(r, field), reverse=BY_NAME[objective].carries_all)


def cutting_off(intact: Outcome, scenarios: Sequence[Scenario]) -> list[Scenario]:
    cutting = [each for each in scenarios if each.unroutable_demands > intact.unroutable_demands]
    return sorted(cutting, key=lambda each: -each.unroutable)


def failure_name(scenario: Scenario) -> str:
    return {"node": "node ", "srlg": "group "}.get(scenario.kind, "") + scenario.name


def _on_failures(study: Failures) -> Iterator[str]:
    scenarios, measure = study.scenarios, MEASURES[study.objective]
    for worst in worst_first(study.objective, scenarios)[:1]:
        tried = f"Of {counted(len(scenarios), 'failure')}, losing {failure_name(worst)} leaves"
        yield (
            f"{tried} {measure} worst: {shown(study, worst.value)} after re-optimising, against "
            f"{shown(study, study.intact.value)} intact."
        )
        ecmp, rescaled = (_worst(study, scenarios, field) for field in ("ecmp", "rescaled"))
        yield f"The worst case is {ecmp} under ECMP, and {rescaled} if tunnels only rescale."
    yield from _on_cuts(study.intact, scenarios)
    yield from _on_overloads(study, scenarios, "failure")


def _on_cuts(intact: Outcome, scenarios: Sequence[Scenario]) -> Iterator[str]:
    if cutting := cutting_off(intact, scenarios):
        verb, most = "cuts" if len(cutting) == 1 else "cut", cutting[0]
        yield (
            f"{counted(len(cutting), 'failure')} {verb} traffic off, which the values leave out: "
            f"up to {format_rate(most.unroutable)}, on losing {failure_name(most)}."
        )
    elif scenarios:
        yield "No failure cuts traffic off."


def _on_overloads(study: Study, rows: Sequence[Outcome], thing: str) -> Iterator[str]:
    if study.objective == "mlu":
        own, ecmp = (sum((getattr(r, f) or 0) > 1 + 1e-9 for r in rows) for f in ("value", "ecmp"))
        if own or ecmp:
            yield f"Overloads remain in {counted(own, thing)}, against {ecmp:,} under ECMP."
    if unfit := sum(row.status == DOES_NOT_FIT for row in rows):
        yield f"In {counted(unfit, thing)} no routing was found that fits the demands."


def _worst(study: Study, rows: Sequence[Outcome], field: str) -> str:
    ordered = worst_first(study.objective, rows, field)
    return shown(study, getattr(ordered[0], field) if ordered else None)


def _on_replay(study: Replay) -> Iterator[str]:
    intervals = study.intervals
    for worst in worst_first(study.objective, intervals)[:1]:
        extreme = "highest" if BY_NAME[study.objective].carries_all else "lowest"
        yield (
            f"Over {counted(len(intervals), 'interval')}, {MEASURES[study.objective]} is {extreme} "
            f"at {shown(study, worst.value)} ({worst.time}), against "
            f"{_worst(study, intervals, 'ecmp')} under ECMP."
        )
    if moving := [each for each in intervals if each.moved is not None]:
        moved, carried = sum(e.moved or 0.0 for e in moving), sum(e.carried for e in moving)
        share = f", {percent(moved / carried, 2)} of the traffic" if carried else ""
        yield (
            f"With splits one interval old it reaches {_worst(study, intervals, 'previous')}. "
            f"Keeping up moves {format_rate(moved / len(moving))} an interval{share}."
        )
    yield from _on_overloads(study, intervals, "interval")


def _on_upgrades(study: Upgrades) -> Iterator[str]:
    gap, measure = study.settings.get("gap"), MEASURES[study.objective]
    before = shown(study, study.intact.value)
    noise = max(gap if isinstance(gap, float) else 0.0, 1e-9)
    best = next((each for each in study.upgrades if (each.gain or 0.0) > noise), None)
    most = max((each.gain or 0.0 for each in study.plan), default=0.0)
    steps = next((n for n, each in enumerate(study.plan, 1) if (each.gain or 0) >= most - noise), 0)
    if best:
        yield (
            f"Upgrade {best.name} first: {format_rate(max(best.added.values()))} more takes "
            f"{measure} from {before} to {shown(study, best.value)}."
        )
    elif study.upgrades:
        yield f"None of these upgrades alone improves {measure}, which is {before}."
    elif study.ranking:
        yield f"{study.ranking[0].name} is the dearest circuit, with {measure} at {before}."
    else:
        yield f"No link has a price, so more capacity would not improve {measure}."
    if steps > 1 and most > noise:
        after = shown(study, study.plan[steps - 1].value)
        yield f"Together, {steps} steps of the plan take it to {after}."


def _on_growth(study: Upgrades) -> Iterator[str]:
    if study.headroom and (room := _room(study.headroom)):
        yield f"As the network stands, traffic {room}."
    worst = study.headroom_after_failure
    if worst and worst.failure and (room := _room(worst)):
        yield f"After its worst failure, {worst.failure}, traffic {room}."
    yield from _on_cuts(study.intact, study.scenarios)


def _room(growth: Growth) -> str | None:
    if growth.factor is None:
        return None
    ecmp = "" if growth.ecmp is None else f"; under ECMP it {_change(growth.ecmp)}"
    return f"{_change(growth.factor)} to just fill the busiest link{ecmp}"


def _change(factor: float) -> str:
    verb = "can grow" if factor >= 1 else "must shrink"
    return f"{verb} by {percent(abs(round(factor - 1, 6)), 3)}"


def _on_proofs(rows: Sequence[Outcome]) -> Iterator[str]:
    solved = [row for row in rows if row.status != DOES_NOT_FIT]
    widest = max((math.inf if row.gap is None else row.gap for row in solved), default=0.0)
    if short := sum(row.status != "optimal" for row in solved):
        yield (
            f"{short:,} of {counted(len(solved), 'solve')} stopped before the gap asked for; "
            f"the widest gap is {gap_limit(widest)}."
        )
    elif solved:
        claim = "optimal" if widest < 1e-9 else f"within {gap_limit(widest)} of optimal"
        yield f"Every value is proven {claim}."
    elif not rows:
        yield "Nothing was solved."
