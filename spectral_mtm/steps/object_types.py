"""Classifies Python objects: immutable values, constant collections and plain classes."""

from __future__ import annotations

import random
import sys
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import cache
from types import BuiltinMethodType, CodeType, FunctionType, MethodDescriptorType, SimpleNamespace
from typing import Generic

import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_NUMPY_SCALARS = {kind for kind in np.sctypeDict.values() if kind not in (np.void, np.object_)}
ATOMS = frozenset({int, float, complex, str, bytes, bool, type(None), *_NUMPY_SCALARS})
_VALUES = ATOMS | {Fraction, Decimal, range, slice, CodeType, MethodDescriptorType}
_IMMUTABLE_TYPE, _HEAP_TYPE = 1 << 8, 1 << 9  # flags of CPython's types
_MAX_SHORT = 16  # a longer collection of constants is summarised whole, not item by item


def is_value(value: object) -> bool:
    """Return whether an object is immutable and compared by value, as a number is."""
    kind = type(value)
    if kind in _VALUES or issubclass(kind, np.dtype):
        return True
    package = str(kind.__module__).partition(".")[0]
    if package == "sympy":
        return issubclass(kind, sys.modules["sympy"].Basic)
    return package in ("flint", "mpmath") and kind.__name__ in ("fmpq", "fmpz", "mpf")


def is_constant(value: object) -> bool:
    """Return whether an object is a built-in immutable value, or a tuple or frozenset of such."""
    if type(value) in (tuple, frozenset):
        return ATOMS.issuperset(map(type, value)) or all(map(is_constant, value))  # type: ignore[call-overload]
    return type(value) in _VALUES


def is_long_and_constant(values: Collection[object]) -> bool:
    if len(values) <= _MAX_SHORT and type(values) is not tuple:
        return False
    return ATOMS.issuperset(map(type, values)) or all(map(is_constant, values))


def python_source_of(value: object) -> FunctionType | None:
    """Return the Python function behind a numba function. The methods of its classes have none."""
    if type(value).__name__ != "CPUDispatcher":
        return None
    source = value.py_func  # type: ignore[attr-defined]
    return None if "__numba_self_" in source.__code__.co_varnames else source


def is_internal(kind: type) -> bool:
    """Return whether a class belongs to this package and declares `tracked_attributes`."""
    return str(kind.__module__).startswith("spectral_mtm.") and hasattr(kind, "tracked_attributes")


@cache
def is_plain_class(kind: type) -> bool:
    """Return whether a class is pure Python, so that its instances hold only their attributes."""
    return all(map(_adds_only_attributes, kind.__mro__))


def _adds_only_attributes(base: type) -> bool:
    if base in (object, SimpleNamespace, Generic):
        return True
    is_compiled = not base.__flags__ & _HEAP_TYPE or base.__flags__ & _IMMUTABLE_TYPE
    return not (is_compiled or isinstance(vars(base).get("__new__"), BuiltinMethodType))
