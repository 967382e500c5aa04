"""`evenflow demo`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from evenflow.cli.output import Output
from evenflow.model.settings import Settings

if TYPE_CHECKING:
    from evenflow.model.problem import Problem

_NETWORK = "topohub:sndlib/germany50"
_CAPACITY = "200G"
_UNIT = "Gbit/s"
_NOTES = (
    "This is germany50, a German backbone with its own demands, from SNDlib (Orlowski, Wessäly, "
    "Pióro and Tomaszewski) by way of the topohub package.",
    "SNDlib gives it no installed capacity and no unit, so the demo chooses both. The same run is: "
    f"evenflow solve {_NETWORK} --default-capacity {_CAPACITY} --unit {_UNIT}",
)


def command(output: Output) -> None:
    """Balance the traffic of a real 50-city backbone. Needs no files."""
    output.check_for_result()

    from evenflow.cli.solving import solved

    output.deliver(solved(_germany50, Settings()))


def _germany50() -> "Problem":
    from evenflow.formats.reading import read

    problem = read(_NETWORK, default_capacity=_CAPACITY, unit=_UNIT)
    return replace(problem, notes=(*_NOTES, *problem.notes))
