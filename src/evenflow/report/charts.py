"""Line charts, tables and prose in one HTML file that needs no network. All text stays text."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

from evenflow.report.text import plain

# From Okabe and Ito's and Tol's palettes, which colour-blind readers can tell apart.
_COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #332288 #882255 #999933 #000000"
_GUIDE = {"mode": "lines", "line": {"color": "#6b7480", "dash": "dash", "width": 1.5}}
# Hollow, so that lines which coincide can all be seen.
_MARKS = ("circle-open", "square-open", "diamond-open", "triangle-up-open", "x-thin-open")
_FEW_POINTS = 20
_MOST_DECADES_LABELLED = 10

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: auto;
       padding: 1rem 1rem 4rem; overflow-wrap: break-word; }
h1 { margin-bottom: 0; }
h2 { margin: 3rem 0 .5rem; padding-top: 1rem; border-top: 2px solid #1c2430; font-size: 1.3rem; }
figure { margin: 2rem 0; }
figcaption { margin-bottom: .25rem; font-weight: 700; }
p { max-width: 48rem; }
.aside { color: #535d6b; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .93rem; font-variant-numeric: tabular-nums; }
th, td { padding: .35rem 0 .35rem 1.2rem; border-bottom: 1px solid #dde1e6; text-align: right; }
tr > :first-child { padding-left: 0; text-align: left; }
"""


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    """A value that is not finite leaves a break in the line."""


class Guide(Line):
    """A line to read results against, such as an optimum or a confidence limit."""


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
    title: str = ""


@dataclass(frozen=True)
class Markup:
    """HTML that goes into the page as it is, so any text in it must come through `escaped`."""

    html: str


Part = str | Grid | Chart | Markup


def page(title: str, parts: Sequence[Part], style: str = "") -> bytes:
    """Paragraphs, tables and charts in the order given. `style` is the CSS of any `Markup`."""
    from plotly.offline import get_plotlyjs

    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{escaped(title)}</title>',
        f"<style>{_STYLE}{style}</style>\n<script>{get_plotlyjs()}</script>",
        f"</head>\n<body>\n<h1>{escaped(title)}</h1>",
        *(_part(part, number) for number, part in enumerate(parts)),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def escaped(text: str) -> str:
    """For an element's content, or a label: Plotly reads tags and entities as a browser does."""
    return html.escape(plain(text), quote=False)


def row_cells(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escaped(text)}</{tag}>" for text in texts)


def _part(part: Part, number: int) -> str:
    if isinstance(part, str):
        return f"<p>{escaped(part)}</p>"
    if isinstance(part, Markup):
        return part.html
    body = _plot(part, f"chart{number}") if isinstance(part, Chart) else _table(part)
    caption = f"<figcaption>{escaped(part.title)}</figcaption>" if part.title else ""
    return f"<figure>{caption}{body}</figure>"


def _table(grid: Grid) -> str:
    rows = [row_cells("th", grid.header), *(row_cells("td", row) for row in grid.rows)]
    return f'<div class="scroll"><table><tr>{"</tr><tr>".join(rows)}</tr></table></div>'


def _plot(chart: Chart, name: str) -> str:
    import plotly.io

    y_axis = _axis(chart.y_title, [y for k in chart.lines for y in k.y], log=chart.log_y)
    layout = {
        "xaxis": _axis(chart.x_title, [x for k in chart.lines for x in k.x], log=chart.log_x),
        "yaxis": y_axis | {"rangemode": "tozero" if chart.from_zero else "normal"},
        "colorway": _COLOURS.split(),
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "showlegend": len(chart.lines) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"t": 10, "r": 36, "b": 50, "l": 60},
        "modebar": {"orientation": "v"},  # Along the top it would cover the legend.
    }
    markup: str = plotly.io.to_html(
        {"data": list(_traces(chart.lines)), "layout": layout},
        config={"displaylogo": False, "responsive": True, "showSendToCloud": False},
        include_plotlyjs=False,
        full_html=False,
        default_height="24rem",
        validate=False,
        div_id=name,
    )
    return markup


def _traces(lines: Sequence[Line]) -> Iterator[dict[str, object]]:
    few = all(len(line.x) <= _FEW_POINTS for line in lines)
    for line, mark in zip(lines, cycle(_MARKS)):
        mode = "lines+markers" if few or _has_lone_point(line) else "lines"
        size = 8 if len(line.x) <= _FEW_POINTS else 4
        style = {"mode": mode, "marker": {"symbol": mark, "size": size}}
        yield {
            "name": escaped(line.name),
            "x": list(line.x),
            "y": [y if math.isfinite(y) else None for y in line.y],
            **(_GUIDE if isinstance(line, Guide) else style),
        }


def _has_lone_point(line: Line) -> bool:
    """One with a break on either side, which only a marker can show."""
    return b"\0\1\0" in bytes([0, *map(math.isfinite, line.y), 0])


def _axis(title: str, values: Sequence[float], *, log: bool) -> dict[str, object]:
    axis = {"title": {"text": escaped(title), "standoff": 10}, "automargin": True}
    axis |= {"zeroline": False, "ticklabelstandoff": 6}
    positive = [value for value in values if 0 < value < math.inf]
    # Within a factor of two the scales look alike, and no round number need lie in the range.
    if not (log and positive and max(positive) > 2 * min(positive)):
        return axis | {"separatethousands": True, "exponentformat": "SI"}
    ticks = list(_log_ticks(math.log10(min(positive)), math.log10(max(positive))))
    return axis | {"type": "log", "tickvals": ticks, "ticktext": list(map(_tick_label, ticks))}


def _log_ticks(least: float, most: float) -> Iterator[float]:
    """For a range between these powers of ten."""
    decades = most - least
    factors = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.7 else (1, 1.5, 2, 3, 4, 5, 7)
    stride = math.ceil(decades / _MOST_DECADES_LABELLED)
    for power in range(math.floor(least), math.ceil(most) + 1, stride):
        yield from (float(f"{factor}e{power}") for factor in factors)


def _tick_label(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".") if 1e-5 <= value < 1e9 else f"{value:g}"
