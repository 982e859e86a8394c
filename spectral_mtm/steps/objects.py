"""Everything that a user's code can reach: its variables, and the objects behind them.

A class says which of its attributes count by listing them in `compared`.
"""

from __future__ import annotations

import pickle
import random
import weakref
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from numbers import Number
from types import (
    BuiltinMethodType,
    CellType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic.base import is_sympy
from .lines import is_installed, is_tool

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
MOST = 100_000  # objects that are looked at, nearest first
_ATOMS = frozenset({int, float, str, bytes, bool, type(None), np.int64, np.float64})
_HEAP_TYPE = 1 << 9
_SHORT = 16  # a longer collection of atoms is read as one value


class Slot(NamedTuple):
    """A place that holds a value: an item of a collection, or else an attribute."""

    name: str  # as the user would write it
    holder: Any
    key: Any
    is_item: bool = True

    def get(self) -> object:
        try:
            return self.holder[self.key] if self.is_item else getattr(self.holder, self.key)
        except Exception:  # it is gone, or an empty cell, or a descriptor that has its own ideas
            return None

    def set(self, value: object) -> None:
        if self.is_item:
            self.holder[self.key] = value
        else:
            setattr(self.holder, self.key, value)


def reachable(roots: Iterable[Slot], libraries: bool = True) -> Iterator[tuple[Slot, object, int]]:
    """Yield each slot with its value, and the place of the first slot that held that object.

    Without `libraries`, the functions and classes of installed packages are not looked into.
    """
    queue, count = deque(roots), 0
    seen: dict[int, tuple[int, object]] = {}  # keeping an object alive keeps its id its own
    while queue and count < MOST:
        slot = queue.popleft()
        value = slot.get()
        is_atom = type(value) in _ATOMS
        first = count if is_atom else seen.setdefault(id(value), (count, value))[0]
        yield slot, value, first
        if first == count and not is_atom and (libraries or not _is_installed_code(value)):
            with suppress(Exception):  # proxies and lazy loaders may answer anything
                queue.extend(_slots(slot.name, value))
        count += 1


def _is_installed_code(value: object) -> bool:
    is_code = type(value) is FunctionType or issubclass(type(value), type)
    return is_code and is_installed(value.__module__) and "<locals>" not in value.__qualname__  # type: ignore[attr-defined]


def fingerprint(roots: Iterable[Slot]) -> tuple[Hashable, ...]:
    """Return a value that is equal for two moments only if the code sees the same at both."""
    marks = tuple((mark(value), first) for _, value, first in reachable(roots, libraries=False))
    return marks if len(marks) < MOST else (*marks, object())


def mark(value: object) -> Hashable:
    """Return what an object holds apart from its slots."""
    try:
        return _contents(value)
    except Exception:
        return _Identity(value)


def _contents(value: Any) -> Hashable:
    kind: type = type(value)
    if kind in _ATOMS:
        return kind, value
    if hasattr(kind, "compared"):
        return kind
    if isinstance(value, np.ndarray):
        held = None if value.dtype.hasobject else hash(value.tobytes())
        base = value.base if isinstance(value.base, np.ndarray) else value
        return value.dtype, value.shape, held, value.ctypes.data - base.ctypes.data, value.strides
    if isinstance(value, list | tuple | deque):
        return kind, tuple(value) if _is_flat(value) else len(value)
    if isinstance(value, dict):
        return kind, tuple(value.items() if _is_flat(value.values()) else value)
    if isinstance(value, set | frozenset):
        return kind, tuple(value)
    if isinstance(value, FunctionType):
        return value.__code__
    if isinstance(value, MethodType | partial | CellType | weakref.ref):
        return kind
    if isinstance(value, Iterator):  # how far it has come is hidden
        return object()
    if isinstance(value, GENERATORS) or not isinstance(value, Hashable):
        with suppress(Exception):
            if isinstance(value, GENERATORS) or not hasattr(value, "__dict__"):
                return pickle.dumps(value)
    if isinstance(value, BuiltinMethodType):
        return kind, value.__name__
    if _is_plain_class(kind) and not _is_value(value):
        return kind
    return kind, hash(value), value if _is_value(value) else _Identity(value)


class _Identity:
    """An object that equals only itself, whatever its own comparison does."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.value is self.value


def _is_value(value: object) -> bool:
    return isinstance(value, Number | np.generic | range | slice) or is_sympy(value)


@cache
def _is_plain_class(kind: type) -> bool:
    """Tell a class written in Python, whose objects hold nothing but their attributes."""
    made_in_c = (isinstance(vars(base).get("__new__"), BuiltinMethodType) for base in kind.__mro__)
    return sum(made_in_c) == 1 and bool(kind.__flags__ & _HEAP_TYPE)  # `object` is the one


def _is_flat(values: Any) -> bool:
    return len(values) > _SHORT and _ATOMS.issuperset(map(type, values))


def _slots(name: str, value: Any) -> Iterator[Slot]:
    def attributes(names: Iterable[str]) -> Iterator[Slot]:
        return (Slot(f"{name}.{key}", value, key, False) for key in names)

    kind: type = type(value)
    if isinstance(value, list | tuple | deque | dict | np.ndarray):  # a subclass may hold more
        yield from attributes([*getattr(value, "__dict__", ()), *_members(kind)])
    if hasattr(kind, "compared"):
        yield from attributes(kind.compared)
    elif isinstance(value, np.ndarray):
        cells = np.ndindex(value.shape) if value.dtype.hasobject else ()
        yield from (Slot(name, value, place) for place in cells)
        yield from attributes(["base"] if isinstance(value.base, np.ndarray) else [])
    elif isinstance(value, list | tuple | deque):
        places = () if _is_flat(value) else range(len(value))
        yield from (Slot(f"{name}[{i}]", value, i) for i in places)
    elif isinstance(value, dict):
        held = () if _is_flat(value.values()) else list(value)
        yield from (Slot(f"{name}[{_key(key)}]", value, key) for key in held)
    elif isinstance(value, FunctionType):
        if not is_tool(value.__globals__.get("__name__")):
            yield from named_globals(value.__code__, value.__globals__)
        held_cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
        yield from (Slot(variable, cell, "cell_contents", False) for variable, cell in held_cells)
        yield from attributes(["__defaults__", "__kwdefaults__", *vars(value)])
    elif isinstance(value, MethodType):
        yield Slot("self", value, "__self__", False)
        yield from attributes(["__func__"])
    elif isinstance(value, BuiltinMethodType):
        yield Slot(name, value, "__self__", False)
    elif isinstance(value, weakref.ref):
        yield Slot(name, (value(),), 0)
    elif isinstance(value, partial):
        yield from attributes(["func", "args", "keywords"])
    elif isinstance(value, type):
        for base in (base for base in value.__mro__ if not is_tool(base.__module__)):
            for key, member in vars(base).items():
                if isinstance(member, FunctionType | staticmethod) or not hasattr(
                    member, "__get__"
                ):
                    yield Slot(f"{base.__name__}.{key}", base, key, False)
    elif not (isinstance(value, (ModuleType, *GENERATORS)) or _is_value(value)):
        own = getattr(value, "__dict__", {})
        yield from (Slot(f"{name}.{key}", own, key) for key in list(own))
        yield from attributes(_members(kind))
        yield Slot(kind.__name__, (kind,), 0)


def _key(key: object) -> str:
    return repr(key) if type(key) in _ATOMS else "..."


@cache
def _members(kind: type) -> list[str]:
    """Return the names of a class's `__slots__`."""
    members = (
        item for base in kind.__mro__ if "__slots__" in vars(base) for item in vars(base).items()
    )
    return [key for key, member in members if isinstance(member, MemberDescriptorType)]


def named_globals(code: CodeType, space: Mapping[str, object], prefix: str = "") -> Iterator[Slot]:
    """Yield the global variables that some code names, and those it names in a user's modules."""
    for name in _names(code):
        if name in space:
            yield Slot(prefix + name, space, name)
            module = space[name]
            is_users = isinstance(module, ModuleType) and not is_tool(module.__name__)
            if is_users and prefix.count(".") < 3:
                yield from named_globals(code, vars(module), f"{prefix}{name}.")


@cache
def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part))
    return tuple(dict.fromkeys([*code.co_names, *inner]))


def slot_of(function: Callable[..., object]) -> list[Slot]:
    """Return a step as the root of what it can reach."""
    return [Slot(getattr(function, "__name__", "step"), (function,), 0)]
