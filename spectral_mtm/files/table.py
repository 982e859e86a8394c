"""A sheet's header, and its columns by name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from ..arithmetic.cells import shown
from .fields import Cell, looks_numeric
from .sheets import Sheet


def heading_key(heading: str) -> str:
    return re.sub(r"[\s_.#-]", "", heading).lower()


class Table:
    """The rows below a header, with columns that are found by name."""

    def __init__(self, sheet: Sheet, names: Sequence[str]) -> None:
        self.sheet, wanted = sheet, set(map(heading_key, names))
        found = [i for i, row in enumerate(sheet.rows[:100]) if wanted & set(map(heading_key, row))]
        # A title may hold a column's name too, so take the last such row above the numbers.
        has_number = (
            i
            for i, row in enumerate(sheet.rows)
            if found and i > found[0] and any(map(looks_numeric, row))
        )
        end = next(has_number, 0)
        self.top = max((i for i in found if i < end or i == found[0]), default=None)
        self.header: list[str] = []
        self.body = range(len(sheet.rows))
        if self.top is not None:
            self.header, self.body = sheet.rows[self.top], range(self.top + 1, len(sheet.rows))
            if not self.body:
                raise sheet.refusal(self.top, "nothing follows the header.")
            self._align()

    def _align(self) -> None:
        sheet = self.sheet
        if self.header[0] == "#":  # numpy's savetxt
            self.header = self.header[1:]
        widths = {len(sheet.rows[row]) for row in self.body}
        if widths == {len(self.header) + 1} and all(sheet.rows[row][-1] for row in self.body):
            whole = [
                all(sheet.rows[row][i].lstrip("-").isdigit() for row in self.body)
                for i in range(max(widths))
            ]
            if sheet.delimiter == "," and any(map(all, pairwise(whole))):
                raise sheet.refusal(
                    self.body[0], "an extra cell could be a decimal comma or a row name."
                )
            if (
                sheet.delimiter == " "
                and all(whole[-2:])
                and all(len(sheet.rows[row][-1]) == 3 for row in self.body)
            ):
                raise sheet.refusal(
                    self.body[0], "a space could group thousands or end a row name."
                )
            self.header = ["", *self.header]  # R's write.table gives row names no heading
        for row in self.body:
            cells = sheet.rows[row]
            short = sheet.delimiter == " " and len(cells) < len(self.header)
            if short or any(cells[len(self.header) :]):
                raise sheet.refusal(
                    row, f"there are {len(cells)} cells, but the header has {len(self.header)}."
                )

    def find(self, name: str, needed: bool = False) -> int | None:
        matches = [
            i for i, heading in enumerate(self.header) if heading_key(heading) == heading_key(name)
        ]
        if len(matches) > 1:
            raise self.sheet.refusal(
                self.top or 0, f"there are {len(matches)} columns named {shown(name)}."
            )
        if needed and not matches:
            header = self.header or self.sheet.rows[0]
            raise self.sheet.refusal(
                self.top or 0, f"there is no column {shown(name)} among {shown(header)}."
            )
        return matches[0] if matches else None

    def cells(self, column: int, place: str) -> list[Cell]:
        rows = self.sheet.rows
        return [
            (row, place, rows[row][column] if column < len(rows[row]) else "") for row in self.body
        ]
