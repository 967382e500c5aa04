"""What an experiment needs to chart its findings and put them on a page."""

from collections.abc import Sequence

from evenflow.report.html.page import Part, page
from evenflow.report.html.parts import Chart, Grid, Guide, Line, Markup
from evenflow.report.html.plots import escaped

__all__ = ["Chart", "Grid", "Guide", "Line", "Markup", "Part", "escaped", "page", "row_cells"]


def row_cells(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escaped(text)}</{tag}>" for text in texts)
