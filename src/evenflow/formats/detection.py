"""Which format a file is in. The content decides; only Rocketfuel's files need their names."""

import importlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import cast

from evenflow.formats import limits, tabular
from evenflow.formats.contents import Contents
from evenflow.formats.decoding import decode
from evenflow.formats.files import is_there, load
from evenflow.formats.origin import Origin
from evenflow.formats.research import repetita, rocketfuel
from evenflow.formats.table.delimited import read_sheet
from evenflow.formats.table.sheet import Sheet

_HEAD = 1 << 16
_COMMENTS = r"(?:\s|(?:#|//).*|/\*(?s:.*?)\*/)*+"
_GML_VALUE = rf'(?!graph\b)\w++\s+(?:"[^"]*"|[^\s\[]++){_COMMENTS}'
_DOT_TITLE = r'(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[\w.]+)?'
# How each format starts, and its reader, which is loaded only for a file that needs it.
_DOCUMENTS = {
    r"\A\s*<(?:[?!]|(?:\w+:)?(?:graphml|network)\b)": "detection.read_xml",
    rf"""\A{_COMMENTS}(?:\{{{_COMMENTS}["'}}]|\[\s*[\[{{\]])""": "graphs.node_link.read_json",
    rf"(?i)\A{_COMMENTS}{_DOT_TITLE}{_COMMENTS}\{{": "graphs.dot.read_dot",
    rf"(?i)\A{_COMMENTS}(?:{_GML_VALUE})*+graph\s*\[": "graphs.gml.read_gml",
    r"(?m)^[ \t]*(?:META|NODES|LINKS|DEMANDS)\s*\((?:\s*$|.*\(.*\))": "research.sndlib.read_native",
    r'(?im)^ *"?(?:INTERFACES|DEMANDS)_TABLE"?[ \t,;"]*$': "research.pyntm.read_pyntm",
    r"(?m)\A(?:\s|#.*)*+router[ \t]*\n(?s:.*?)^link[ \t]*$": "research.abilene.read_topology",
    r"\A\s*# *link\(x,y\) link_index": "research.abilene.read_link_index",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_file(path: Path, origin: Origin) -> Contents:
    found = open_file(path, origin)
    if isinstance(found, str):
        return _text_contents(found, path, origin)
    if isinstance(found, Sheet):
        return tabular.sheet_contents(found)
    return tabular.workbook_contents(found, origin)


def open_file(path: Path, origin: Origin) -> str | dict[str, Sheet] | Sheet:
    """A file's text, a workbook's sheets, or the one sheet named as in `book.xlsx#Links`."""
    book, mark, name = str(path).rpartition("#")
    if mark and not is_there(path) and is_there(Path(book)):
        whole = origin.at(book)
        return tabular.only_sheet(_sheets(load(Path(book), whole), whole), name, whole)
    data = load(path, origin)
    if data.startswith(_OLD_EXCEL):
        raise origin.error("this is an old or password-protected workbook; save it as plain xlsx")
    return _sheets(data, origin) if data.startswith(b"PK\x03\x04") else decode(data, origin)


def _text_contents(text: str, path: Path, origin: Origin) -> Contents:
    head = text[:_HEAD]
    for start, reader in _DOCUMENTS.items():
        if re.search(start, head):
            origin.require_at_most(len(text), limits.MAX_DOCUMENT_BYTES, "bytes")
            return _reader(reader)(text, origin)
    if repetita.SECTION.search(head):
        return repetita.read_repetita(text, origin)
    if origin.nodes is None and rocketfuel.is_rocketfuel(head, path.name):
        return rocketfuel.read_rocketfuel(text, path, origin)
    return tabular.sheet_contents(read_sheet(text, origin))


def _reader(name: str) -> Callable[[str, Origin], Contents]:
    module, _, function = name.rpartition(".")
    reader = getattr(importlib.import_module(f"evenflow.formats.{module}"), function)
    return cast(Callable[[str, Origin], Contents], reader)


def _sheets(data: bytes, origin: Origin) -> dict[str, Sheet]:
    from evenflow.formats.table.workbook import read_workbook

    return read_workbook(data, origin)


def read_xml(text: str, origin: Origin) -> Contents:
    from evenflow.formats.graphs.graphml import read_graphml
    from evenflow.formats.research import sndlib
    from evenflow.formats.xml_tree import parse_xml

    root = parse_xml(text, origin)
    if root.tag == "graphml":
        return read_graphml(root, origin)
    if root.tag == "network":
        return sndlib.read_xml(root, origin)
    raise origin.error("this XML is neither GraphML nor an SNDlib network", root.line)
