"""The types in which results reach users: numpy's for a float chain, sympy's for any other."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from sympy import Expr, Matrix

Value: TypeAlias = "float | Expr"
Vector: TypeAlias = "np.ndarray | list[Expr]"
Square: TypeAlias = "np.ndarray | Matrix"
Multiplicities: TypeAlias = "dict[Value, int | Expr]"  # a number of states may be a symbol
