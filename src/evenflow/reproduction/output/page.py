"""Each experiment's claims, charts and tables in one HTML file that needs no network."""

from collections.abc import Iterator, Sequence
from html import escape

from evenflow.reproduction.findings import Claim, Experiment, Reproduction, Table
from evenflow.reproduction.output.plot import plot
from evenflow.reproduction.output.words import CLAIM_COLUMNS, INFINITY, cells, tally, verdict

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: auto;
       padding: 1rem 1rem 4rem; }
h1 { margin-bottom: 0; }
h2 { margin: 3rem 0 .5rem; padding-top: 1rem; border-top: 2px solid #1c2430; font-size: 1.3rem; }
h3 { margin: 2rem 0 .25rem; font-size: 1rem; }
p { max-width: 48rem; }
.aside { color: #535d6b; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .93rem; font-variant-numeric: tabular-nums; }
th, td { padding: .35rem 0 .35rem 1.2rem; border-bottom: 1px solid #dde1e6; text-align: right; }
tr > :first-child { padding-left: 0; text-align: left; }
.claims { width: 100%; table-layout: fixed; }
.claims :is(th, td) { text-align: left; vertical-align: top; }
.claims th:nth-child(3) { width: 32%; }
.claims th:last-child { width: 7.5rem; }
.claims td:nth-child(2) { color: #535d6b; }
.claims td:last-child { font-weight: 600; color: #b3380c; }
.claims .holds td:last-child { color: #00694d; }
@media (max-width: 40rem) {
  .claims thead { display: none; }
  .claims tr { display: block; padding: .6rem 0; border-bottom: 1px solid #dde1e6; }
  .claims td { display: block; padding: .1rem 0; border: 0; }
  .claims td:nth-child(2)::before { content: "Criterion: "; }
  .claims td:nth-child(3)::before { content: "Measured: "; }
}
"""


def page(done: Reproduction) -> bytes:
    from plotly.offline import get_plotlyjs

    title = f"Reproduction of {escape(done.name)}"
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{title}</title>',
        f"<style>{_STYLE}</style>\n<script>{get_plotlyjs()}</script>",
        f"<h1>{title}</h1>\n<p>{escape(done.paper.citation)}.</p>",
        f"<p><strong>{escape(tally(done))}</strong></p>",
        f'<p class="aside">{escape(done.paper.assumptions)} {INFINITY}</p>',
    ]
    for number, experiment in enumerate(done.experiments):
        parts += _section(experiment, number)
    return "\n".join([*parts, "</html>\n"]).encode()


def _section(experiment: Experiment, number: int) -> Iterator[str]:
    yield f"<h2>{escape(experiment.title)}</h2>"
    yield f'<p class="aside">{escape(experiment.setup)}</p>'
    yield _claims(experiment.claims)
    for place, chart in enumerate(experiment.charts):
        yield f"<h3>{escape(chart.title)}</h3>\n{plot(chart, f'chart{number}-{place}')}"
    yield from map(_figures, experiment.tables)


def _claims(claims: Sequence[Claim]) -> str:
    rows = (
        ('<tr class="holds">' if claim.holds else "<tr>")
        + _cells("td", [claim.claim, claim.criterion, claim.measured, verdict(claim)])
        for claim in claims
    )
    head = f"<thead><tr>{_cells('th', CLAIM_COLUMNS)}</thead>"
    return f'<table class="claims">{head}<tbody>{"".join(rows)}</table>'


def _figures(table: Table) -> str:
    rows = "<tr>".join([_cells("th", table.columns), *(_cells("td", row) for row in cells(table))])
    return f'<h3>{escape(table.title)}</h3>\n<div class="scroll"><table><tr>{rows}</table></div>'


def _cells(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
