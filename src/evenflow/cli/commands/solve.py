"""`evenflow solve`."""

from dataclasses import asdict
from typing import Annotated

import typer

from evenflow.cli.inputs import Inputs
from evenflow.cli.options import Effort, Goal
from evenflow.cli.output import Output

_START = typer.Option(
    "--from",
    metavar="RESULT",
    help="Start from an earlier result, and report how much traffic moves.",
    rich_help_panel="Effort",
)


def command(
    inputs: Inputs,
    goal: Goal,
    effort: Effort,
    output: Output,
    start: Annotated[str | None, _START] = None,
) -> None:
    """Find rates and paths for the demands, and prove how near optimal they are.

    Ctrl-C stops early with the best answer so far.
    """
    settings = goal.settings(seed=inputs.seed, **asdict(effort))
    output.check_for_result(inputs.network, inputs.demands, goal.tunnel_file)

    from evenflow.cli.solving import solved

    output.deliver(solved(lambda: goal.read(inputs), settings, start))
