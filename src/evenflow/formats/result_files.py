"""Load and save results, in the format that the file's name asks for."""

import codecs
import gzip
import os
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import BinaryIO, cast

from evenflow.errors import InputError
from evenflow.formats.output import FilePath, check_writable, written_whole
from evenflow.formats.result_reader import StoredResult, parse_document
from evenflow.formats.result_schema import DamagedResultError
from evenflow.formats.result_writer import write_document
from evenflow.formats.splits_csv import write_splits
from evenflow.model.faults import broken_paths
from evenflow.model.result import Result

_GZIP_MAGIC = b"\x1f\x8b"


def load(path: FilePath) -> Result:
    """Read a result document, refusing one whose paths are broken or whose totals are wrong."""
    stored = read_stored(path)
    result = stored.result
    for fault in chain(
        broken_paths(result.problem, result.allocation.paths), stored.wrong_totals()
    ):
        raise DamagedResultError(fault, os.fspath(path))
    return result


def save(result: Result, path: FilePath, *, extra: Mapping[str, object] | None = None) -> None:
    """Write the document (.json) or the split ratios (.csv), compressed if .gz follows.

    `extra` holds further top-level fields for the document.
    """
    suffix, compressed = _format_of(path)
    with ExitStack() as stack:
        file = stack.enter_context(written_whole(path))
        if compressed:
            packer = gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0)
            file = cast(BinaryIO, stack.enter_context(packer))
        if suffix == ".csv":
            write_splits(result, file)
        else:
            write_document(result, file, extra)


def check_savable(path: FilePath) -> None:
    """Raise now the InputError that `save` would raise after the work."""
    _format_of(path)
    check_writable(path)


def read_stored(path: FilePath) -> StoredResult:
    file = os.fspath(path)
    try:
        text = Path(path).read_bytes()
        if text.startswith(_GZIP_MAGIC):
            text = gzip.decompress(text)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError("the compressed file is damaged or cut short", file) from error
    except OSError as error:
        raise InputError(f"cannot be read: {str(error.strerror).lower()}", file) from error
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # As PowerShell's > saves it.
        text = text.decode("utf-16", "replace").encode()
    return parse_document(text.removeprefix(codecs.BOM_UTF8), file)


def _format_of(path: FilePath) -> tuple[str, bool]:
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix not in ("", ".json", ".csv"):
        cause = "name the file .json or .json.gz for the whole result, or .csv for split ratios"
        raise InputError(f"cannot write a result as {suffix}; {cause}", os.fspath(path))
    return suffix, name.endswith(".gz")
