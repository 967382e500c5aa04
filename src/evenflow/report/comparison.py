"""Runs of protocols side by side: a table for the terminal, and a page with convergence plots."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

from evenflow.report.charts import Chart, Grid, Line, page
from evenflow.report.layout import Page, bullets, labelled, sentence, table
from evenflow.report.trace import data_size, problem_in_words, true_gap
from evenflow.report.words import objective_value
from evenflow.simulation.run import NEAR, Simulation, TraceRow

Runs = Mapping[str, Simulation]

# A logarithmic axis has no zero, so smaller gaps are drawn here.
_LEAST_DRAWN_GAP = 1e-7


def comparison_summary(runs: Runs, written: Sequence[str] = ()) -> Page:
    grid = _grid(runs)
    return Page(
        [
            sentence(_opening(runs), "bold"),
            table(grid.header[0], grid.header[1:], grid.rows),
            labelled(("Written", file) for file in written) if written else None,
            bullets(sentence("Notes", "bold"), notes_of(runs)),
        ]
    )


def convergence_page(runs: Runs) -> bytes:
    def lines(value: Callable[[TraceRow], float]) -> list[Line]:
        return [
            Line(label, [row.round for row in run.trace], [value(row) for row in run.trace])
            for label, run in runs.items()
        ]

    gaps = lines(lambda row: 100 * max(row.gap, _LEAST_DRAWN_GAP))
    loads = lines(lambda row: 100 * row.max_utilization)
    sent = [Line(each.name, each.x, list(accumulate(each.y))) for each in lines(lambda r: r.bytes)]
    lengths = [len(run.trace) for run in runs.values()]
    uneven = max(lengths) > max(100, 10 * min(lengths))
    charts = [
        Chart("Distance from the optimum", "Round", "Gap, %", gaps, log_x=uneven, log_y=True),
        Chart("The busiest link", "Round", "Utilisation, %", loads, log_x=uneven),
        Chart("Messages sent so far", "Round", "Bytes", sent, log_x=uneven),
    ]
    title = f"Convergence of {', '.join(runs)}"
    return page(title, [_opening(runs), _grid(runs), *charts, *notes_of(runs)])


def notes_of(runs: Runs) -> list[str]:
    """Each note once, under the label of its run unless all runs have it."""
    every = set.intersection(*(set(run.result.notes) for run in runs.values()))
    notes = (
        note if note in every else f"{label}: {note}"
        for label, run in runs.items()
        for note in run.result.notes
    )
    return list(dict.fromkeys(notes))


def _opening(runs: Runs) -> str:
    result = next(iter(runs.values())).result
    bound = objective_value(result.objective, result.bound)
    return f"{problem_in_words(result)}. No allocation does better than {bound}."


def _grid(runs: Runs) -> Grid:
    header = ["Protocol", "Agents", "Rounds", "To 1%", "Value", "Gap", "Unsafe", "Sent"]
    rows = [
        [
            label,
            f"{run.agents:,}",
            f"{len(run.trace):,}",
            "never" if (near := run.rounds_to(NEAR)) is None else f"{near:,}",
            objective_value(run.result.objective, run.result.value),
            true_gap(run.result.gap),
            f"{run.unsafe_rounds:,}",
            data_size(run.bytes),
        ]
        for label, run in runs.items()
    ]
    return Grid(header, rows)
