"""Square tables."""

from __future__ import annotations

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic.cells import shown
from ..errors import InputError
from ..size_limits import require
from . import fields
from .fields import looks_numeric
from .formats import open_file, to_sheet
from .sheets import Sheet
from .table import heading_key


class MatrixFile(NamedTuple):
    """The arguments that a file gives `from_matrix`; `states` is None if it names none."""

    rows: Any
    states: list[Hashable] | None


def read_matrix(path: Any, *, exact: bool = False) -> MatrixFile:
    """Read a square table, with or without the states above it and to its left.

    The formats and `exact` are those of `read_weights`. Matrix Market files stay sparse.

    Examples
    --------
    >>> sm.from_matrix(*sm.read_matrix("examples/weather.csv", exact=True)).stationary()
    [5/6, 1/6]
    """
    name, content = open_file(path)
    if hasattr(content, "toarray") or (
        isinstance(content, np.ndarray) and content.dtype.kind in "fiub"
    ):
        return MatrixFile(content, None)
    if isinstance(content, dict):
        content = _json_matrix(name, content)
    sheet = to_sheet(name, content)
    rows = [_trimmed(row) for row in sheet.rows]
    top, above, left = _layout(name, rows)
    width, header, body = len(rows[-1]), rows[top], range(top + above, len(rows))
    size = width - left
    for row in body:
        if len(rows[row]) != width:
            raise sheet.refusal(
                row, f"there are {len(rows[row])} cells, but the last row has {width}."
            )
    across = (
        fields.labels(sheet, [(top, "a state", text) for text in header[-size:]]) if above else None
    )
    down = (
        fields.labels(sheet, [(row, "the state", rows[row][0]) for row in body]) if left else None
    )
    states, order = _matrix_states(sheet, top, across, down, size)
    cells = [(row, f"column {left + i + 1}", rows[row][left + i]) for row in body for i in order]
    values = fields.numbers(sheet, cells, exact or any("/" in text for _, _, text in cells))
    return MatrixFile([values[i : i + size] for i in range(0, len(values), size)], states)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i for i, cell in enumerate(row) if cell), default=0) + 1]


def _layout(name: str, rows: list[list[str]]) -> tuple[int, bool, bool]:
    """Return the first row after any title, and whether states stand above and to the left.

    Names may be numbers, so it is the count of rows against columns that tells them from entries.
    """
    width = len(rows[-1])
    for above, left in ((True, True), (True, False), (False, False), (False, True)):
        size = width - left
        top = len(rows) - size - above
        if top < 0 or not size or not all(_is_title(row, width) for row in rows[:top]):
            continue
        header, column = rows[top], [row[0] for row in rows[top + above :]]
        has_corner = len(header) == size or (len(header) == width and not looks_numeric(header[0]))
        if above and left:
            fits = has_corner and _are_names(column) and _are_names(header[-size:])
            # A title over a full header and a column of whole entries can look the same.
            fits = fits and not (
                top and len(rows[top - 1]) == width and not _is_title(header, width)
            )
        elif above:
            fits = len(header) == width and _are_names(header) and not _could_be_entries(header)
        else:
            fits = not left or (_are_names(column) and not _could_be_entries(column))
        if fits:
            return top, above, left
    raise InputError(
        f"{name} has {len(rows)} rows and {width} columns, so it is not a square matrix."
    )


def _is_title(row: list[str], width: int) -> bool:
    """A title has words, and is neither a header nor a row of the table."""
    is_text = bool(row[0]) and not looks_numeric(row[0])
    is_entries = len(row) == width > 1 and any(map(looks_numeric, row[-2:]))
    return is_text and (row[0].startswith("#") or not is_entries)


def _could_be_entries(texts: list[str]) -> bool:
    """Without a corner to show it, numbers are names only if they count from 0 or 1."""
    counts = ([str(i + start) for i in range(len(texts))] for start in (0, 1))
    return all(map(looks_numeric, texts)) and texts not in counts


def _are_names(texts: list[str]) -> bool:
    if not all(map(looks_numeric, texts)):
        return sum(not looks_numeric(text) for text in texts) > len(texts) / 2 or not any(
            "." in text for text in texts
        )
    return all(re.fullmatch(r"-?[0-9]+", text) for text in texts) and len(set(texts)) == len(texts)


def _matrix_states(sheet: Sheet, top: int, across: Any, down: Any, size: int) -> tuple[Any, Any]:
    """Return the states, and the columns in their order."""
    automatic = [[f"{prefix}{i + 1}" for i in range(size)] for prefix in "VX"]  # R's own headings
    counts = [list(range(size)), list(range(1, size + 1))]
    if across in automatic:
        return (None if down in counts else down), range(size)
    if not (across and down):
        return across or down, range(size)
    known = set(down)
    spelling = {_letters(state): state for state in down}
    respelled = [
        state if state in known else spelling.get(_letters(state), state) for state in across
    ]
    across = respelled if len(set(respelled)) == size else across
    if set(across) == set(down):
        column = {state: i for i, state in enumerate(across)}
        return down, [column[state] for state in down]
    if down in counts or across in counts:
        return (across if down in counts else down), range(size)
    stranger = next(state for state in across if state not in known)
    raise sheet.refusal(top, f"the column {shown(stranger)} has no row of that name.")


def _letters(state: Hashable) -> str:
    """R puts points for the spaces in a column's name, and people change its case."""
    return str(state).replace(" ", ".").casefold()


def _json_matrix(name: str, content: dict[str, Any]) -> Any:
    """Return an object with a "matrix" and perhaps "states" as rows; nested objects likewise."""
    keys = {heading_key(key): value for key, value in content.items()}
    rows = keys.get("matrix", keys.get("rows"))
    if rows is not None:
        return (
            {"columns": keys["states"], "data": rows, "index": keys["states"]}
            if "states" in keys
            else rows
        )
    if content and all(isinstance(row, dict) for row in content.values()):
        require("memory", 100 * len(content) ** 2, f"reading {name}")
        states = list(dict.fromkeys([*content, *(y for row in content.values() for y in row)]))
        return [
            ["", *states],
            *([x, *(row.get(y, "0") for y in states)] for x, row in content.items()),
        ]
    if "columns" not in content and all(isinstance(row, list) for row in content.values()):
        return [[x, *row] for x, row in content.items()]
    return content
