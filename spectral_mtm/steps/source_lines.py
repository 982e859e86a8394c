"""Locates lines of a user's code, as opposed to library code, for error messages."""

from __future__ import annotations

import linecache
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import cache
from types import FrameType, TracebackType
from typing import NamedTuple, TypeAlias

_BASE_LIBRARIES = {"spectral_mtm", "numpy", "scipy", "sympy", "mpmath", *sys.stdlib_module_names}
_STANDARD = os.path.dirname(os.__file__)
Tracer: TypeAlias = Callable[[FrameType, str, object], "Tracer | None"]


class Line(NamedTuple):
    file: str
    number: int

    @property
    def source(self) -> str:
        return linecache.getline(self.file, self.number).strip()

    def __str__(self) -> str:
        place = f"{os.path.basename(self.file)}, line {self.number}"
        return f"{place}: `{self.source}`" if self.source else place


@cache
def is_base_library(module: object) -> bool:
    """Return whether a module belongs to Python, this package or its numerical dependencies."""
    name = str(module).partition(".")[0]
    if name not in _BASE_LIBRARIES:
        return False
    # A user's file may have the name of a standard module, such as code.py or test.py.
    file = getattr(sys.modules.get(name), "__file__", None)
    return name not in sys.stdlib_module_names or file is None or file.startswith(_STANDARD)


@cache
def is_installed(module: object) -> bool:
    file = getattr(sys.modules.get(str(module)), "__file__", None)
    return module != "__main__" and "-packages" + os.sep in str(file)


def is_user_code(frame: FrameType) -> bool:
    return not is_base_library(frame.f_globals.get("__name__"))


def first_user_line(frames: Iterable[tuple[FrameType, int]]) -> Line | None:
    """Return the first line of a user's code among some frames."""
    return next((Line(f.f_code.co_filename, line) for f, line in frames if is_user_code(f)), None)


def raised_at(problem: BaseException) -> str:
    """Return a sentence that cites the innermost line of user code in a traceback, or ""."""
    line = first_user_line(reversed(list(traceback.walk_tb(problem.__traceback__))))
    return f" See {line}." if line else ""


def traceback_of(frame: FrameType | None) -> TracebackType | None:
    """Return the traceback that an exception would have, had it been raised in a frame."""
    trace = None
    while frame is not None:
        trace, frame = TracebackType(trace, frame, frame.f_lasti, frame.f_lineno), frame.f_back
    return trace
