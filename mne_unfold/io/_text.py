"""The cells of a table file, however it was saved."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .._utils import listing, option, unknown_name, warn
from ..exceptions import FileWarning
from ._code_pages import guess_code_page
from ._table_kind import TableKind

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_SEARCH = 50  # lines


class Row(NamedTuple):
    """The cells of one line, and its number for messages."""

    line: int
    cells: list[Any]


class Grid(NamedTuple):
    """A header and the rows below it that are not empty."""

    header: list[str]
    rows: list[Row]
    separator: str | None


def read_grid(
    path: Path,
    kind: TableKind,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Grid:
    """Read a text file or a workbook, from its header row on."""
    content = _unpacked(path.read_bytes())
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("It is an old Excel (.xls) file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        rows, separator = _workbook_rows(content, sheet, kind), None
    else:
        rows, separator = _text_rows(_decode(content, encoding, kind), kind.is_header)
    rows = [row for row in rows if any(cell not in (None, "") for cell in row.cells)]
    if not rows:
        raise ValueError("It is empty.")
    start = _header_index(rows, kind.is_header)
    if start is None:
        raise ValueError(
            f"It has no header row with {kind.header_has}; it begins with "
            f"{listing(rows[0].cells, 8)}. {kind.no_header}"
        )
    header = ["" if cell is None else str(cell) for cell in rows[start].cells]
    return Grid(header, rows[start + 1 :], separator)


def split_tsv(text: str) -> list[list[str]]:
    """Return the cells of each line of a tab-separated text that is not empty."""
    rows = _split(re.sub(r"\r\n?", "\n", text), "\t", True)
    return [row.cells for row in rows if any(row.cells)]


def _unpacked(content: bytes) -> bytes:
    if content.startswith((b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")):
        raise ValueError("It is compressed, and not by gzip. Unpack it first.")
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(
            f"It is a damaged gzip file ({error}). Copy it again."
        ) from None


def _header_index(
    rows: list[Row], is_header: Callable[[list[Any]], bool]
) -> int | None:
    """Find the header: of the candidates above the first numbers, the last."""
    found = None
    for index, row in enumerate(rows[:_HEADER_SEARCH]):
        if is_header(row.cells):
            found = index
        elif found is not None and any(
            re.search(r"\d", str(cell)) for cell in row.cells
        ):
            break
    return found


def _decode(content: bytes, encoding: str | None, kind: TableKind) -> str:
    if re.match(rb"MATLAB [\d.]+ MAT-file", content):
        raise ValueError(
            "It is a MATLAB file. Save the table as CSV, or load it with "
            "scipy.io.loadmat and make a DataFrame."
        )
    if encoding is None:
        encoding = next(
            (name for mark, name in _MARKS if content.startswith(mark)), None
        )
    if encoding is None and content[:200].count(0) > 4:  # UTF-16 without its mark
        zeros_follow = content[1:200:2].count(0) > content[:200:2].count(0)
        encoding = "utf-16-le" if zeros_follow else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise ValueError(
                f"It is not text in {encoding} ({error}). Save it as CSV in UTF-8, or "
                + kind.advice("pass the right " + option("encoding") + ".")
            ) from None
        # Text in a code page is hardly ever valid UTF-8 for long.
        parts = content.decode("utf-8", errors="replace")
        if sum(not char.isascii() for char in parts) > 3 * parts.count("\ufffd"):
            line = parts[: parts.index("\ufffd")].count("\n") + 1
            raise ValueError(
                f"It is UTF-8 but for a stray byte in line {line}. Correct that line, "
                "or " + kind.advice("pass " + option("encoding") + ".")
            ) from None
    encoding = guess_code_page(content, kind)
    text = content.decode(encoding)
    words = dict.fromkeys(
        word for word in re.findall(r"[^\s,;\"]+", text) if not word.isascii()
    )
    warn(
        f"The file does not state its encoding. Read as {encoding}, it has the words "
        f"{listing(words, 5)}. If they are wrong, "
        + kind.advice("pass " + option("encoding") + "."),
        FileWarning,
    )
    return text


def _text_rows(
    text: str, is_header: Callable[[list[Any]], bool]
) -> tuple[list[Row], str | None]:
    """Split by the separator that shows a header; in a tie, the widest header."""
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a\0")
    if "\0" in text:
        line = text[: text.index("\0")].count("\n") + 1
        raise ValueError(f"Line {line} holds a NUL byte, so it is damaged or not text.")
    top = text.split("\n", _HEADER_SEARCH)[:_HEADER_SEARCH]
    widths = {}
    for separator in _SEPARATORS:
        rows = [
            Row(0, row.cells) for line in top for row in _split(line, separator, False)
        ]
        if (index := _header_index(rows, is_header)) is not None:
            widths[separator] = len(rows[index].cells)
    # Names may hold spaces, so those separate only if nothing else does.
    chosen = max(widths, key=lambda item: (item != " ", widths[item]), default=",")
    return _split(text, chosen, True), chosen


def _split(text: str, separator: str, strict: bool) -> list[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    # Tab-separated files often hold stray quotes, such as an inch mark or a quoted
    # word of a sentence, and a cell that swallowed the next lines would lose events.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, start = [], 1
    most = 0 if separator == "\t" else 1  # a text of several lines may hold a comma
    try:
        for cells in reader:
            if strict and any(
                cell.count("\n") and cell.count(separator) > most for cell in cells
            ):
                raise csv.Error("a quote is not closed")
            rows.append(Row(start, [cell.strip() for cell in cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        if strict and separator == "\t":
            lines = enumerate(text.split("\n"), 1)
            return [
                Row(at, [_unquoted(cell.strip()) for cell in line.split("\t")])
                for at, line in lines
            ]
        if strict:
            raise ValueError(
                f"Line {start} cannot be split ({error}). Correct it."
            ) from None
    return rows


def _unquoted(cell: str) -> str:
    is_quoted = re.fullmatch(r'"([^"]|"")*"', cell)
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _workbook_rows(content: bytes, sheet: str | None, kind: TableKind) -> list[Row]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise ValueError(
            f"It is not a whole Excel workbook ({error}). Save it again as .xlsx."
        ) from None
    if sheet is not None and sheet not in book.sheetnames:
        raise ValueError(unknown_name("sheet", sheet, book.sheetnames))
    sheets = {
        page.title: [
            Row(
                line,
                [cell.strip() if isinstance(cell, str) else cell for cell in cells],
            )
            for line, cells in enumerate(page.iter_rows(values_only=True), 1)
        ]
        for page in book.worksheets
        if sheet in (None, page.title)
    }
    tables = [
        name
        for name, rows in sheets.items()
        if _header_index(rows, kind.is_header) is not None
    ]
    if len(tables) > 1:
        raise ValueError(
            f"The sheets {listing(tables)} all hold {kind.rows}. "
            + kind.advice(
                "Choose one with " + option("sheet") + ".", begins_sentence=True
            )
        )
    return sheets[tables[0]] if tables else next(iter(sheets.values()))
