"""The states that a sampler visited."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from ..arithmetic.cells import parse, shown
from .fields import looks_numeric
from .formats import open_file, to_sheet
from .table import Table


def read_trace(path: Any, states: Sequence[Hashable], column: str | None = None) -> list[Hashable]:
    """Read the states that a sampler visited: one column or one row, or the column ``state``."""
    sheet = to_sheet(*open_file(path))
    known = {str(state): state for state in states}
    names = (
        [column] if column else [name for name in ("state", "states", "trace") if name not in known]
    )
    table = Table(sheet, names)
    if table.top is not None or column:
        found = [table.find(name, needed=bool(column)) for name in names]
        cells = table.cells(next(i for i in found if i is not None), "the state")
    elif len(sheet.rows) == 1:
        cells = [(0, "a state", text) for text in sheet.rows[0]]
    else:
        indexed = len(sheet.rows[0]) == 2 and not sheet.rows[0][0]  # by pandas or R
        heading = indexed or not (sheet.rows[0][0] in known or looks_numeric(sheet.rows[0][0]))
        table.body = range(heading, len(sheet.rows))
        for row in (row for row in table.body if any(sheet.rows[row][1 + indexed :])):
            raise sheet.refusal(
                row, "there are several columns. Name one 'state', or pick it with --trace-column."
            )
        cells = table.cells(indexed, "the state")
    for row, _, text in cells:
        if text not in known:
            try:  # a whole number may have been saved as 2.0
                known[text] = known[str(parse(text))]
            except (ValueError, KeyError):
                hint = " They count from 0, unless a column 'state' names them." * (
                    text == str(len(states))
                )
                some = ", ".join(map(shown, list(states[:5]))) + ", ..." * (len(states) > 5)
                raise sheet.refusal(
                    row, f"{shown(text)} is not one of the states ({some}).{hint}"
                ) from None
    return [known[text] for _, _, text in cells]
