"""A matrix as R or numpy prints it on the screen."""

import re

from ..errors import InputError
from .sheets import Sheet

_NUMPY = re.compile(r"\s*(?:(?:array|matrix|tensor)\()?\[\s*(\[.*\])\s*\](?:,[^][]*)?\)?\s*", re.S)
_R_HEADER = re.compile(r"(\s*\[,[0-9]+\])+\s*")


def from_numpy(name: str, text: str) -> Sheet | None:
    """Return rows in brackets, each of which may run over several lines."""
    match = _NUMPY.fullmatch(text)
    if not match or re.sub(r"\[[^][\"]*\]|[\s,.]", "", match[1]):
        return None
    if "..." in text:
        raise InputError(f"{name} has dots where numpy left entries out. Use numpy.savetxt.")
    sheet = Sheet(name, is_printed=True)
    for number, row in enumerate(re.findall(r"\[([^][]*)\]", match[1]), start=1):
        sheet.add(number, row.replace(",", " ").split())
    return sheet


def from_r(name: str, text: str) -> Sheet | None:
    """Return the rows below [,1] [,2] and so on. R prints a wide matrix in blocks of columns."""
    if "[,1]" not in text[:2000]:
        return None
    sheet, row = Sheet(name, delimiter=" ", is_printed=True), None
    for number, line in enumerate(text.splitlines(), start=1):
        if _R_HEADER.fullmatch(line := line.removeprefix("##")):
            row = 0
        elif row is not None and line.strip() and not line.startswith(">"):
            label, *cells = line.split()
            if row == len(sheet.rows):
                sheet.add(number, [] if re.fullmatch(r"\[[0-9]+,\]", label) else [label], keep=True)
            sheet.rows[row] += cells
            row += 1
    return sheet if sheet.rows and all(sheet.rows) else None
