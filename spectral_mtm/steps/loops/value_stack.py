"""Reads the value stack of a running frame, which holds its loops' iterators and partial results.

Python has no interface for this, so the frame's memory is read with ctypes, and never written. A
frame object points to an interpreter frame, which ends in the local variables and then the stack.
Where those lie is measured on a function with known arguments. On any other interpreter than those
that were tested, `CAN_READ` is false and nothing is read.
"""

from __future__ import annotations

import ctypes
import sys
import sysconfig
from functools import cache
from types import FrameType

CAN_READ = (
    sys.implementation.name == "cpython"
    and sys.version_info < (3, 15)
    and not sysconfig.get_config_var("Py_GIL_DISABLED")
)
EMPTY = "an empty place on the stack"
_WORD = ctypes.sizeof(ctypes.c_void_p)
_TAG = 3  # from Python 3.14, these low bits mark a borrowed reference, or both a small integer


def stack_entries(frame: FrameType, start: int, stop: int) -> list[object]:
    """Return some entries of the stack. The caller must know that the frame still owns them."""
    code = frame.f_code
    variables = len({*code.co_varnames, *code.co_cellvars}) + len(code.co_freevars)
    base = _interpreter_frame(frame) + _WORD * (_first_variable() + variables)
    return [_object_at(base + _WORD * depth) for depth in range(start, stop)]


def _word_at(address: int) -> int:
    return ctypes.c_size_t.from_address(address).value


def _interpreter_frame(frame: FrameType) -> int:
    return _word_at(id(frame) + object.__basicsize__ + _WORD)  # it follows f_back


def _object_at(address: int) -> object:
    word = _word_at(address)
    if word & _TAG == _TAG:
        return word >> 2
    pointer = word & ~_TAG
    return ctypes.cast(pointer, ctypes.py_object).value if pointer else EMPTY


@cache
def _first_variable() -> int:
    """Return the number of words in an interpreter frame before its first variable."""

    def position(marker: object) -> int:
        start, words = _interpreter_frame(sys._getframe()), 0
        while _word_at(start + _WORD * words) & ~_TAG != id(marker):
            words += 1
        return words

    return position(object())


def set_layout(members: object) -> tuple[int, ...]:
    """Return the used slots, the size and the finger of a set's table, by which `pop` goes."""
    fill, _, mask, _, _, finger = (
        _word_at(id(members) + object.__basicsize__ + _WORD * i) for i in range(6)
    )
    return fill, mask, finger
