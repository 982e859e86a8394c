"""Which format a file is in."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..size_limits import require
from . import arrays, sheets
from .sheets import Sheet


def open_file(path: Any) -> tuple[str, Any]:
    """Return a file's name, and a Sheet, an array or parsed JSON. Content decides, not the name."""
    name, data = sheets.load(path)
    if data.startswith(b"PK\x03\x04"):
        return name, sheets.from_workbook(name, data)
    if data.startswith(b"\x93NUMPY"):
        return name, arrays.from_npy(name, data)
    text = sheets.decode(name, data)
    if text.lstrip().startswith("%%MatrixMarket"):
        return name, arrays.from_matrix_market(name, text)
    looks_like_json = text.lstrip().startswith(("[", "{")) and text.rstrip().endswith(("]", "}"))
    if looks_like_json or name.lower().endswith(".json"):
        return name, arrays.from_json(name, text)
    return name, sheets.from_text(name, text)


def to_sheet(name: str, content: Any) -> Sheet:
    if hasattr(content, "toarray"):
        require("memory", 100 * content.shape[0] * content.shape[1], f"reading {name}")
        content = content.toarray()
    sheet = content if isinstance(content, Sheet) else arrays.as_sheet(name, content)
    if not sheet.rows:
        raise InputError(f"{name} is empty.")
    return sheet
