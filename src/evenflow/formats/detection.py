"""Which format a file is in. The content decides; only Rocketfuel's files need their names."""

import re
from pathlib import Path

from evenflow.formats import limits, tabular
from evenflow.formats.contents import Contents
from evenflow.formats.decoding import decode
from evenflow.formats.files import is_there, load
from evenflow.formats.graphs.dot import read_dot
from evenflow.formats.graphs.gml import read_gml
from evenflow.formats.graphs.graphml import read_graphml
from evenflow.formats.graphs.node_link import read_json
from evenflow.formats.origin import Origin
from evenflow.formats.research import abilene, pyntm, repetita, rocketfuel, sndlib
from evenflow.formats.table.delimited import read_sheet
from evenflow.formats.table.sheet import Sheet
from evenflow.formats.table.workbook import read_workbook
from evenflow.formats.xml_tree import parse_xml

_HEAD = 1 << 16
_COMMENTS = r"(?:\s|(?:#|//).*|/\*(?s:.*?)\*/)*+"
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:graphml|network)\b)")
_JSON = re.compile(r"\s*(?:\{\s*[\"'}]|\[\s*[\[{\]])")
_DOT = re.compile(
    rf'{_COMMENTS}(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[\w.]+)?{_COMMENTS}\{{', re.I
)
_GML = re.compile(
    rf'{_COMMENTS}(?:(?!graph\b)\w++\s+(?:"[^"]*"|[^\s\[]++){_COMMENTS})*+graph\s*\[', re.I
)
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
        return tabular.only_sheet(read_workbook(load(Path(book), whole), whole), name, whole)
    data = load(path, origin)
    if data.startswith(_OLD_EXCEL):
        raise origin.error("this is an old or password-protected workbook; save it as plain xlsx")
    return read_workbook(data, origin) if data.startswith(b"PK\x03\x04") else decode(data, origin)


def _text_contents(text: str, path: Path, origin: Origin) -> Contents:
    head = text[:_HEAD]
    for is_format, read in (
        (_XML.match, _read_xml),
        (_JSON.match, read_json),
        (_DOT.match, read_dot),
        (_GML.match, read_gml),
        (sndlib.SECTION.search, sndlib.read_native),
    ):
        if is_format(head):
            origin.require_at_most(len(text), limits.MAX_DOCUMENT_BYTES, "bytes")
            return read(text, origin)
    if repetita.SECTION.search(head):
        return repetita.read_repetita(text, origin)
    if pyntm.TITLE.search(head):
        return pyntm.read_pyntm(text, origin)
    if abilene.TOPOLOGY.match(head) or abilene.LINK_INDEX.match(head):
        return abilene.read_abilene(text, origin)
    if origin.nodes is None and rocketfuel.is_rocketfuel(head, path.name):
        return rocketfuel.read_rocketfuel(text, path, origin)
    return tabular.sheet_contents(read_sheet(text, origin))


def _read_xml(text: str, origin: Origin) -> Contents:
    root = parse_xml(text, origin)
    if root.tag == "graphml":
        return read_graphml(root, origin)
    if root.tag == "network":
        return sndlib.read_xml(root, origin)
    raise origin.error("this XML is neither GraphML nor an SNDlib network", root.line)
