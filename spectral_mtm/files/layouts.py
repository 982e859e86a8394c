"""Where a matrix stands in a sheet, and where its labels are.

Labels may be numbers. They are told from entries by appearing both above and beside the table, by
the count of rows against columns, or by entries that sum to 1 only without them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, note, shown
from ..inputs.affixes import without_affixes
from ..inputs.margins import is_stochastic, is_sum, partners, rough
from .fields import Cell, is_comment, looks_numeric
from .moves import sides_named_in
from .sheets import Sheet

Texts = list[list[str]]


class Layout(NamedTuple):
    """The labels to the left, the labels above, and the entries row by row."""

    down: list[Cell] | None
    across: list[Cell] | None
    cells: list[list[Cell]]


def rough_values(rows: Texts) -> NDArray[np.float64]:
    width = max(map(len, rows), default=0)
    return np.array([[*map(rough, row), *[0.0] * (width - len(row))] for row in rows], ndmin=2)


def labelled(sheet: Sheet) -> Layout | None:
    """Return a table whose header and first or last column name mostly the same states.

    It need not be square, and may have empty cells.
    """
    for rows, shift in _arrangements(sheet):
        widths = np.maximum.accumulate([len(row) for row in rows][::-1])[::-1].tolist()
        for top, (header, width) in enumerate(zip(rows[:-1], widths, strict=False)):
            across = header[1:] if len(header) == width else header
            if len(across) == width - 1 and _are_partners(header, across, rows[top + 1 :]):
                body = _body(sheet, rows, top, across)
                return _cut(rows, top, body, across, True, width - 1, shift)
            if not _is_title(header, width) or sides_named_in(header):
                break
    return None


def _are_partners(header: list[str], across: list[str], body: Texts) -> bool:
    down = [row[0] for row in body]
    names = {text for text in (header[0], *down) if text and not looks_numeric(text)}
    if len(set(down)) < len(down) or any(names & set(row[1:2]) for row in body):
        return False  # as in a list of moves
    shared = sum(i >= 0 for i in partners(*(without_affixes(across, down) or (across, down))))
    if len(header) > len(across) and not looks_numeric(header[0]):
        return 2 * shared >= min(len(across), len(body)) > 0
    # With no corner, or a number in it, the header could be a row of entries.
    if not (shared and all(len(row) == len(across) + 1 for row in body)):
        return False
    if not all(map(looks_numeric, header)):
        return 2 * shared >= min(len(across), len(body))
    return (
        shared == len(across) == len(body)
        and (len(header) == len(across) or is_stochastic(rough_values([row[1:] for row in body])))
        and not is_stochastic(rough_values(body))
    )


def _body(sheet: Sheet, rows: Texts, top: int, across: list[str]) -> list[int]:
    body, is_state = [], partners([row[0] for row in rows[top + 1 :]], across)
    for row, column in enumerate(is_state, start=top + 1):
        if column < 0 and (len(rows[row]) == 1 or is_comment(rows[row])):
            note(f"{sheet.where(row)} has no entries, and is left out: {shown(rows[row][0])}.")
        elif len(sheet.rows[row]) <= len(across) and not sheet.is_workbook:
            raise sheet.refusal(row, f"there are {len(rows[row])} cells, not {len(across) + 1}.")
        else:
            body.append(row)
    return body


def square(sheet: Sheet) -> Layout:
    """Return a square table with labels on one side, on none, or on both but not the same."""
    (rows, shift), *moved = _arrangements(sheet)
    if _ends_in_names(rows):
        rows, shift = moved[0]
    if not (found := _sides(rows)):
        width = len(rows[-1])
        cut = [row[:-1] if len(row) == width else row for row in rows]
        if not (width > 2 and (found := _sides(cut)) and _ends_in_totals(rows, *found)):
            raise _not_square(sheet.name, rows)
        note(f"in {sheet.name}, the last column holds totals, and is left out.")
        rows = cut
    (top, above, left), width = found, len(rows[-1])
    body = list(range(top + above, len(rows)))
    for row in (row for row in body if len(rows[row]) != width):
        raise sheet.refusal(row, f"there are {len(rows[row])} cells, but the last row has {width}.")
    across = rows[top][left - width :] if above else None
    names = across or [rows[row][0] for row in body]
    if above != left and all(map(looks_numeric, names)) and not _counts(names):
        note(f"in {sheet.name}, the numbers {shown(', '.join(names))} are taken for states.")
    return _cut(rows, top, body, across, left, width - left, shift)


def _not_square(name: str, rows: Texts) -> InputError:
    counts = [count for row in rows if (count := sum(map(looks_numeric, row)))]
    height, width = len(counts), max(counts, default=0)
    if not counts:
        return InputError(f"{name} holds no numbers.")
    if height == width:
        return InputError(
            f"{name} has {height} rows and {width} columns of numbers, but what stands around them "
            "is neither a title nor one name for each state."
        )
    return InputError(
        f"{name} has {height} rows and {width} columns of numbers, so it is not a square matrix."
    )


def oblong(sheet: Sheet) -> Layout | None:
    """Return a table of any shape that has only numbers, perhaps below a row of names."""
    rows = [_trimmed(row) for row in sheet.rows]
    above = not any(map(looks_numeric, rows[0]))
    body, width = list(range(above, len(rows))), len(rows[0])
    if not body or any(len(rows[i]) != width or not all(map(looks_numeric, rows[i])) for i in body):
        return None
    return _cut(rows, 0, body, rows[0] if above else None, False, width, 0)


def _arrangements(sheet: Sheet) -> Iterator[tuple[Texts, int]]:
    """Yield the rows as they are, and with the last column first; and how far the entries moved."""
    rows = [_trimmed(row) for row in sheet.rows]
    yield rows, 0
    if (width := len(rows[-1])) > 1:
        yield [[row[-1], *row[:-1]] if len(row) == width else row for row in rows], 1


def _cut(
    rows: Texts,
    top: int,
    body: list[int],
    across: list[str] | None,
    left: bool,
    size: int,
    shift: int,
) -> Layout:
    places = [f"column {left + j + 1 - shift}" for j in range(size)]
    padded = {row: [*rows[row][left:], *[""] * size] for row in body}
    return Layout(
        [(row, "the state", rows[row][0]) for row in body] if left else None,
        None if across is None else [(top, "a state", text) for text in across],
        [
            [(row, place, text) for place, text in zip(places, padded[row], strict=False)]
            for row in body
        ],
    )


def _ends_in_names(rows: Texts) -> bool:
    last = [row for row in rows if len(row) == len(rows[-1]) > 1][-2:]
    return bool(last) and all(looks_numeric(r[0]) and not looks_numeric(r[-1]) for r in last)


def _ends_in_totals(rows: Texts, top: int, above: bool, left: bool) -> bool:
    return is_sum(rough_values([row[left:] for row in rows[top + above :]]), -1)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i for i, cell in enumerate(row) if cell), default=0) + 1]


def _sides(rows: Texts) -> tuple[int, bool, bool] | None:
    """Return the first row after any title, and whether states stand above and to the left."""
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
        elif above or left:
            names = header if above else column
            entries = [row[left:] for row in rows[top + above :]]
            fits = len(names) == size and _are_lone_names(names, entries)
        else:
            fits = size == 1 or any(map(looks_numeric, header))
        if fits:
            return top, above, left
    return None


def _is_title(row: list[str], width: int) -> bool:
    """Tell a title: a row that has words, and is neither a header nor a row of the table."""
    is_text = bool(row[0]) and not looks_numeric(row[0])
    is_entries = len(row) == width > 1 and any(map(looks_numeric, row[-2:]))
    return is_text and (is_comment(row) or not is_entries)


def _are_lone_names(texts: list[str], entries: Texts) -> bool:
    """Numbers on one side are names if they count from 0 or 1, or are plainly no probabilities."""
    if not all(map(looks_numeric, texts)):
        return _are_names(texts)
    is_apart = len(set(texts)) == len(texts) and not is_stochastic(rough_values([texts]))
    return _counts(texts) or (is_apart and is_stochastic(rough_values(entries)))


def _counts(texts: list[str]) -> bool:
    return any(list(map(rough, texts)) == list(range(n, n + len(texts))) for n in (0, 1))


def _are_names(texts: list[str]) -> bool:
    if not all(map(looks_numeric, texts)):
        return sum(not looks_numeric(text) for text in texts) > len(texts) / 2 or not any(
            "." in text for text in texts
        )
    return all(re.fullmatch(r"-?[0-9]+", text) for text in texts) and len(set(texts)) == len(texts)
