"""Line charts in one HTML file that needs no network. All text in them stays text."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass

from evenflow.report.text import plain

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("solid", "dash", "dot")
_FEW_POINTS = 60
_FROM_ZERO: dict[str, object] = {"rangemode": "tozero"}

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: auto; padding: 1rem; }}
h2 {{ font-size: 1.15rem; margin: 2rem 0 0; }}
.table {{ overflow-x: auto; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #ddd; }}
th:first-child, td:first-child {{ text-align: left; padding-left: 0; }}
</style>
<script>{library}</script>
</head>
<body>
<h1>{title}</h1>
{body}
</body>
</html>
"""


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    """A value that is not finite leaves a break in the line."""


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    lines: Sequence[Line]
    log_x: bool = False
    log_y: bool = False
    from_zero: bool = False
    """Whether the y axis starts at zero."""


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def page(title: str, parts: Sequence[str | Grid | Chart]) -> bytes:
    """Paragraphs, tables and charts in the order given."""
    from plotly.offline import get_plotlyjs

    body = "\n".join(_part(part, number) for number, part in enumerate(parts))
    return _PAGE.format(title=_text(title), library=get_plotlyjs(), body=body).encode()


def _text(text: str) -> str:
    """Plotly reads tags in its labels, and entities, as a browser does."""
    return html.escape(plain(text), quote=False)


def _part(part: str | Grid | Chart, number: int) -> str:
    if isinstance(part, str):
        return f"<p>{_text(part)}</p>"
    if isinstance(part, Chart):
        return f"<h2>{_text(part.title)}</h2>\n{_plot(part, f'chart{number}')}"
    rows = [("th", part.header), *(("td", row) for row in part.rows)]
    cells = ("".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) for tag, row in rows)
    return f'<div class="table"><table><tr>{"</tr><tr>".join(cells)}</tr></table></div>'


def _plot(chart: Chart, name: str) -> str:
    import plotly.io

    layout = {
        "xaxis": _axis(chart.x_title, log=chart.log_x),
        "yaxis": _axis(chart.y_title, log=chart.log_y) | (_FROM_ZERO if chart.from_zero else {}),
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "margin": {"t": 40, "r": 40},
        "modebar": {"orientation": "v"},  # Along the top it would cover the legend.
    }
    figure = {"data": [_trace(*each) for each in enumerate(chart.lines)], "layout": layout}
    markup: str = plotly.io.to_html(
        figure,
        config={"displaylogo": False, "responsive": True, "showSendToCloud": False},
        include_plotlyjs=False,
        full_html=False,
        default_height="26rem",
        validate=False,
        div_id=name,
    )
    return markup


def _axis(title: str, *, log: bool) -> dict[str, object]:
    scale = {"type": "log", "minorloglabels": "complete", "exponentformat": "e"} if log else {}
    return {"title": {"text": _text(title)}, "automargin": True, **scale}


def _trace(number: int, line: Line) -> dict[str, object]:
    lap, colour = divmod(number, len(_COLOURS))
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(line.x) <= _FEW_POINTS else "lines",
        "name": _text(line.name),
        "x": list(line.x),
        "y": [y if math.isfinite(y) else None for y in line.y],
        "line": {"color": _COLOURS[colour], "dash": _DASHES[lap % len(_DASHES)]},
    }
