"""`evenflow inspect`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

from evenflow.cli.inputs import Inputs
from evenflow.cli.output import Json, Output, print_json
from evenflow.model.units import format_rate
from evenflow.report.text import plain

_FILE = typer.Option(
    "--output", "-o", metavar="FILE", help="Write the JSON document.", rich_help_panel="Output"
)


def command(
    inputs: Inputs, json: Json = False, output: Annotated[str | None, _FILE] = None
) -> None:
    """Say what was read from the files, what was assumed, and what deserves attention."""
    from evenflow.cli.progress import working
    from evenflow.formats.inspection import describe
    from evenflow.formats.output import is_standard_output, written_whole
    from evenflow.formats.reading import survey
    from evenflow.formats.result_writer import write_fields

    target = Output(output=[output] if output else None)
    target.check(inputs.network, inputs.demands)
    with working("Reading"):
        document = describe(survey(inputs.network, inputs.demands, inputs.options))
    for name in target.files:
        if is_standard_output(name):
            json = True
        else:
            with written_whole(name) as file:
                write_fields(document, file)
    if json:
        print_json(document)
    else:
        print(*map(plain, _lines(document)), sep="\n")


def _lines(document: Mapping[str, Any]) -> Iterator[str]:
    capacity, series = document["total_capacity"], document["series"]
    total = "some without capacity" if capacity is None else f"{format_rate(capacity)} in all"
    asked = f", asking for {format_rate(document['total_requested'])}"
    elastic = f", {document['elastic_demands']:,} elastic"
    yield f"Nodes    {document['nodes']:,}"
    yield f"Links    {document['links']:,} directed, in {document['circuits']:,} circuits; {total}"
    yield (
        f"Demands  {document['demands']:,}"
        + (asked if document["total_requested"] else "")
        + (elastic if document["elastic_demands"] else "")
    )
    if series:
        yield f"Series   {series['matrices']:,} matrices, {series['first']} to {series['last']}"
    if document["notes"]:
        yield ""
        yield from (f"- {note}" for note in document["notes"])
