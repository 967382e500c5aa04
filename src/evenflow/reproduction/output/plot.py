"""One chart as markup, with legible logarithmic axes and with guides set apart from results."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import cycle

from evenflow.report.charts import Chart, Line
from evenflow.reproduction.findings import Guide, figure

# From Okabe and Ito's and Tol's palettes, which colour-blind readers can tell apart.
_COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #332288 #882255 #999933 #000000"
_GUIDE = {"mode": "lines", "line": {"color": "#6b7480", "dash": "dash", "width": 1.5}}
# Hollow, so that lines which coincide can all be seen.
_MARKS = ("circle-open", "square-open", "diamond-open", "triangle-up-open", "x-thin-open")
_FEW_POINTS = 20


def plot(chart: Chart, name: str) -> str:
    import plotly.io

    layout = {
        "xaxis": _axis(chart.x_title, [x for k in chart.lines for x in k.x], log=chart.log_x),
        "yaxis": _axis(chart.y_title, [y for k in chart.lines for y in k.y], log=chart.log_y),
        "colorway": _COLOURS.split(),
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "showlegend": len(chart.lines) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "margin": {"t": 10, "r": 20, "b": 50, "l": 60},
    }
    markup: str = plotly.io.to_html(
        {"data": list(_traces(chart.lines)), "layout": layout},
        config={"displayModeBar": False, "responsive": True},
        include_plotlyjs=False,
        full_html=False,
        default_height="24rem",
        validate=False,
        div_id=name,
    )
    return markup


def _traces(lines: Sequence[Line]) -> Iterator[dict[str, object]]:
    mode = "lines+markers" if all(len(line.x) <= _FEW_POINTS for line in lines) else "lines"
    for line, mark in zip(lines, cycle(_MARKS)):
        style = {"mode": mode, "marker": {"symbol": mark, "size": 8}}
        yield {
            "name": escape(line.name, quote=False),
            "x": list(line.x),
            "y": [y if math.isfinite(y) else None for y in line.y],
            **(_GUIDE if isinstance(line, Guide) else style),
        }


def _axis(title: str, values: Sequence[float], *, log: bool) -> dict[str, object]:
    axis = {"title": {"text": escape(title), "standoff": 10}, "automargin": True}
    axis |= {"zeroline": False, "ticklabelstandoff": 6}
    positive = [value for value in values if 0 < value < math.inf]
    if not (log and positive):
        return axis | {"separatethousands": True}
    ticks = list(_log_ticks(min(positive), max(positive)))
    return axis | {"type": "log", "tickvals": ticks, "ticktext": [figure(k) for k in ticks]}


def _log_ticks(least: float, most: float) -> Iterator[float]:
    decades = math.log10(most / least)
    factors = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.7 else (1, 1.5, 2, 3, 4, 5, 7)
    for power in range(math.floor(math.log10(least)), math.ceil(math.log10(most)) + 1):
        yield from (factor * 10.0**power for factor in factors)
