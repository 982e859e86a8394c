"""The stand-in for a continuous random value, which a step may compute with but not branch on."""

from __future__ import annotations

import sys
from typing import NoReturn

import numpy as np

from ..source_lines import is_user_code
from .primitives import PrimitiveDraws

_ARITHMETIC = ["add", "sub", "mul", "truediv", "pow", "mod", "floordiv"]
_FUNCTIONS = ["log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "sin", "cos", "tan", "tanh"]
_COMPARISONS = ["lt", "le", "gt", "ge", "eq", "ne"]
_INSPECTIONS = [*_COMPARISONS, "bool", "int", "floor", "ceil", "trunc", "round", "hash"]


class Opaque:
    """Arithmetic on it gives another opaque value. Comparing or converting it is refused."""

    __slots__ = ("primitives", "origin")
    tracked_attributes: tuple[str, ...] = ()  # see `reachability`
    __array_priority__ = 100.0  # numpy's scalars and arrays leave their operators to us

    def __init__(self, primitives: PrimitiveDraws, origin: str) -> None:
        self.primitives, self.origin = primitives, origin

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass for a float in the step's `isinstance`, but not in a library's, which would cast."""
        frame = sys._getframe(1)
        while frame.f_back and frame.f_code.co_name in ("__instancecheck__", "isscalar"):
            frame = frame.f_back
        return float if is_user_code(frame) else type(self)

    def item(self) -> Opaque:
        return self

    def broadcast(self, other: object = None) -> Opaque | np.ndarray:
        return np.full(other.shape, self, object) if isinstance(other, np.ndarray) else self

    def refuse(self, *_: object) -> NoReturn:
        self.primitives.refuse(
            f"the step depends on {self.origin}, a continuous value whose outcomes cannot be "
            "listed. One continuous draw may be compared with numbers or rounded, also after a "
            "logarithm, a power, or arithmetic with ordinary numbers."
        )

    def __float__(self) -> float:
        self.refuse()

    def __repr__(self) -> str:
        return f"<{self.origin}>"

    def __format__(self, _: str) -> str:
        return repr(self)

    def __copy__(self) -> Opaque:
        return self

    def __deepcopy__(self, _: object) -> Opaque:
        return self

    def _sympy_(self) -> NoReturn:
        """Make sympy leave its operators to us, where it would try `float`."""
        from sympy import SympifyError

        raise SympifyError(self)


def _propagate(self: Opaque, other: object = None) -> Opaque | np.ndarray:
    return self.broadcast(other)


for _name in [*_ARITHMETIC, *(f"r{name}" for name in _ARITHMETIC), "neg", "pos", "abs"]:
    setattr(Opaque, f"__{_name}__", _propagate)
for _name in _FUNCTIONS:  # numpy's functions call the methods of these names
    setattr(Opaque, _name, _propagate)
for _name in ["rint", *(f"__{name}__" for name in _INSPECTIONS)]:
    setattr(Opaque, _name, Opaque.refuse)
