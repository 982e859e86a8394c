"""A file of any supported format as rows of text, each with its number in the file."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import sys
import warnings
import zipfile
from collections import Counter
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..arithmetic.cells import shown
from ..errors import InputError, TooLarge
from ..size_limits import limit, require

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949)]
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')


@dataclass
class Sheet:
    """Rows that are not blank. Arrays and JSON, where nothing is a heading, have no delimiter."""

    name: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    delimiter: str = ""

    def add(self, line: int, cells: list[str], keep: bool = False) -> None:
        cells = [cell.strip() for cell in cells]
        if keep or any(cells):
            self.rows.append(cells)
            self.lines.append(line)

    def refusal(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.where(row)}: {problem}")

    def where(self, row: int) -> str:
        """Name a row; a flag's value has none."""
        return f"{self.name}, row {self.lines[row]}" if self.lines else self.name


def load(path: Any) -> tuple[str, bytes]:
    """Return a file's name and content; "-" is standard input."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path of a file must be text, not {shown(path)}.")
    name = "standard input" if path == "-" else os.fspath(path)
    most = int(min(limit("file_bytes"), 2**62)) + 1
    try:
        if path != "-":
            require("file_bytes", Path(path).stat().st_size, f"reading {name}")
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as source:
            chunks, size = [], 0
            while size < most and (chunk := source.read(2**20)):
                chunks.append(chunk)
                size += len(chunk)
    except (OSError, ValueError) as problem:
        raise InputError(f"{name}: {getattr(problem, 'strerror', None) or problem}.") from None
    require("file_bytes", size, f"reading {name}")
    return name, b"".join(chunks)


def decode(name: str, data: bytes) -> str:
    """Return text in UTF-8, in what a byte-order mark says, or in the likeliest code page."""
    encoding = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 5:
        encoding = "utf-16-be" if data[0::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as problem:
        lenient = data.decode("utf-8", errors="replace")
        if encoding or len(re.findall("[^\0-\x7f]", lenient)) >= 3 * lenient.count("\ufffd"):
            row = data[: problem.start].count(b"\n") + 1
            raise InputError(
                f"{name}, row {row}: a byte is not valid {problem.encoding}."
            ) from None
        text = _from_code_page(data)
    if re.search("[\0-\x08\x0e-\x19]", text):
        raise InputError(f"{name} is not text, an xlsx workbook or a .npy array. Save it as CSV.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _from_code_page(data: bytes) -> str:
    # Western text has lone accents among plain letters, too few for statistics to go by.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return data.decode("cp1252")
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-~\x80-\xff]*", data)[:2000])
    for match in from_bytes((words + b" ") * (1 + 200 // len(words)), cp_isolation=_WINDOWS_PAGES):
        with suppress(UnicodeDecodeError):
            return data.decode(match.encoding)
    return data.decode("cp1252", errors="backslashreplace")


def from_text(name: str, text: str) -> Sheet:
    """Split text at what most of its rows have: tabs, semicolons, commas, bars or spaces."""
    require("memory", 60 * len(text), f"reading {name}")
    declared = re.match(r"sep=(.)\r?\n", text)  # Excel's way to say so
    body = [line for line in text[:200_000].splitlines() if line.strip() and line[0] != "#"][:200]
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in body]
    delimiter = declared[1] if declared else _delimiter(bare)
    sheet = Sheet(name, delimiter=delimiter)
    if delimiter == " ":
        for number, line in enumerate(io.StringIO(text, newline=None), start=1):
            sheet.add(
                number, [quoted.replace('""', '"') or word for quoted, word in _WORD.findall(line)]
            )
    else:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        # This is how pandas writes a missing value in a single column; it is no blank row.
        lines = enumerate(io.StringIO(text, newline=None) if '""' in text else (), start=1)
        missing = {number for number, line in lines if line.strip() == '""'}
        try:
            for cells in reader:
                sheet.add(reader.line_num, cells, keep=reader.line_num in missing)
        except csv.Error as problem:
            raise InputError(f"{name}, row {reader.line_num}: {problem}.") from None
    if declared:
        del sheet.rows[0], sheet.lines[0]
    return sheet


def _delimiter(lines: list[str]) -> str:
    later = lines[len(lines) // 3 :]  # past any title
    for delimiter in "\t;,|":
        counts = Counter(delimiter in line for line in later)
        if counts[True] > counts[False]:
            spaced = all(
                re.search(r"\d,\d+ +[-+\d]|\w +[-+]?\d+,\d+$", line) for line in later[1:] or later
            )
            if delimiter == "," and spaced and not any(", " in line for line in later):
                return " "  # columns of decimal commas
            return delimiter
    return " " if 2 * sum(" " in line for line in later) > len(later) else "\t"


def from_workbook(name: str, data: bytes) -> Sheet:
    """Return the one sheet of an xlsx workbook that has anything in it."""
    import openpyxl

    sheets = []
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        require("file_bytes", unpacked, f"unpacking {name}")
        with warnings.catch_warnings(action="ignore"):  # about styles and other decoration
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()
                sheet, cells = Sheet(name, delimiter="\t"), 0
                for number, row in enumerate(page.iter_rows(values_only=True), start=1):
                    cells += len(row) + 1
                    require("memory", 100 * cells, f"reading {name}")
                    sheet.add(number, ["" if value is None else str(value) for value in row])
                sheets += [(page.title, sheet)] * bool(sheet.rows)
    except TooLarge:
        raise
    except Exception as problem:  # a damaged archive fails in many ways
        raise InputError(
            f"{name} is not a readable xlsx workbook ({shown(str(problem))})."
        ) from None
    tables = [
        pair
        for pair in sheets
        if any(re.match(r"[-+.]?\d", c) for row in pair[1].rows for c in row)
    ]
    if len(tables) > 1:
        titles = ", ".join(shown(title) for title, _ in tables)
        raise InputError(f"{name} has several sheets with numbers ({titles}). Save one on its own.")
    return (tables or sheets or [("", Sheet(name))])[0][1]
