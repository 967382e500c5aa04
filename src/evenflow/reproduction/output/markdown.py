"""The table of claims and how each experiment ran, as Markdown."""

from collections.abc import Iterable, Sequence
from textwrap import fill

from evenflow.reproduction.findings import Claim, Reproduction
from evenflow.reproduction.output.words import CLAIM_COLUMNS, INFINITY, cells, tally, verdict


def markdown(done: Reproduction) -> str:
    blocks = [f"# {done.name}", _paragraph(f"{done.paper.citation}. {tally(done)}")]
    blocks += [claims_table(done.claims), _paragraph(f"{done.paper.assumptions} {INFINITY}")]
    for experiment in done.experiments:
        blocks += [f"## {experiment.title}", _paragraph(experiment.setup)]
        for table in experiment.tables:
            blocks += [f"{table.title}:", _table(table.columns, cells(table))]
    return "\n\n".join(blocks) + "\n"


def claims_table(claims: Sequence[Claim]) -> str:
    return _table(CLAIM_COLUMNS, ((k.claim, k.criterion, k.measured, verdict(k)) for k in claims))


def _paragraph(text: str) -> str:
    return fill(text, 100, break_on_hyphens=False)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
