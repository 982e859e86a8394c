"""Snapshots of states, exactly as the user gave them or the step returned them.

A state's label is the hashable value that identifies it. Its form is all else that a step can
observe: types, order, memory layout and attributes. Python's 1 and numpy's 1 have one label and two
forms. A step may treat two forms differently, so each gets its own snapshot.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from copy import copy, deepcopy
from enum import Enum
from functools import partial
from itertools import combinations
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ..errors import InputError, shown
from ..inputs.state_labels import label_of
from .fingerprints import Fingerprint, fingerprint
from .object_types import ATOMS, is_constant, is_value
from .reachability import Reachable, root
from .saved import Saved
from .source_lines import is_base_library

_COLLECTIONS = (list, tuple, dict, set, frozenset, np.ndarray)
_ADVICE = "Use a tuple, list, array or frozen dataclass, such as a frozenset of a graph's edges."


class Snapshot:
    """A private copy of a state. `fresh()` returns a new copy for each call of the step.

    An object that cannot be copied faithfully is passed as it is, and must not be changed.
    """

    tracked_attributes = ()  # see `reachability`

    def __init__(self, state: object) -> None:
        self._guards: list[_MutationGuard] = []
        self.fresh: Callable[[], object]
        if _is_immutable(state):
            self.state, self.fresh = state, lambda: state
        elif type(state) is np.ndarray and state.dtype != object:
            duplicate = partial(np.copy, order="K") if state.flags.forc else _strided_copy
            self.state = duplicate(state)
            self.fresh = partial(duplicate, self.state)
        elif type(state) in (list, set) and all(map(is_constant, state)):  # type: ignore[call-overload]
            self.state = copy(state)
            self.fresh = self.state.copy  # type: ignore[attr-defined]
        else:
            _require_separate_arrays(state)
            shared = {id(leaf): leaf for leaf in _leaves(state) if not _can_be_copied(leaf)}
            self.state = deepcopy(state, dict(shared))
            self.fresh = lambda: deepcopy(self.state, dict(shared))
            self._guards = [_MutationGuard(leaf) for leaf in _leaves(self.state)]
        self.label = label_of(self.state)

    @property
    def classes(self) -> set[object]:
        """The classes and functions in the state, whose code the step could run."""
        parts = () if type(self.state) in ATOMS else _within(self.state)
        found = {p if isinstance(p, type | FunctionType) else type(p) for p in parts}
        return {kind for kind in found if not is_base_library(kind.__module__)}

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Snapshot, (self.state,)

    def guarded_against_mutation(
        self, move: Callable[[object], object]
    ) -> Callable[[object], object]:
        """Wrap a step so that it is refused if it changes an object that could not be copied."""
        if not self._guards:
            return move

        def guarded(x: object) -> object:
            try:
                return move(x)
            finally:
                for guard in self._guards:
                    guard.require_unchanged()

        return guarded


class _MutationGuard:
    """Detects a change to an object, and undoes it before raising an error."""

    def __init__(self, leaf: object) -> None:
        self.leaf, self.before = leaf, _contents(leaf)
        if self.before is None:
            raise InputError(
                f"the contents of the state {shown(leaf)} cannot be read, so it cannot be checked "
                f"whether the step changes it. {_ADVICE}"
            )
        self.saved = Saved(_reach(leaf))

    def require_unchanged(self) -> None:
        if _contents(self.leaf) == self.before:
            return
        self.saved.restore()
        raise InputError(
            f"the step changes the state {shown(self.leaf)} in place, and a copy of that would not "
            f"count as the same state. {_ADVICE}"
        )


def _strided_copy(array: np.ndarray) -> np.ndarray:
    """Return a non-contiguous copy, so that `ravel` copies it, as it does the original."""
    spaced = np.empty((*array.shape[:-1], 2 * array.shape[-1] + 1), array.dtype)[..., :-1:2]
    spaced[...] = array
    return spaced


def form_of(state: object) -> object:
    """Return a hashable value for all that a step can observe of a state, apart from its label."""
    kind = type(state)
    return kind if kind in ATOMS else _form(state, {})


def _form(state: Any, seen: dict[int, int]) -> object:
    kind = type(state)
    if kind in ATOMS or _equals_only_itself(state):
        return kind
    if not isinstance(state, _COLLECTIONS):
        return kind if is_value(state) else _contents(state) or object()
    if not isinstance(state, tuple | frozenset):  # record aliasing, as in [row, row]
        if id(state) in seen:
            return seen[id(state)]
        seen[id(state)] = len(seen)
    extra = _contents(vars(state)) if getattr(state, "__dict__", None) else None
    if isinstance(state, np.ndarray) and state.dtype != object:
        return kind, state.dtype, state.flags.c_contiguous, state.flags.f_contiguous, extra
    members = _members(state)
    kinds: tuple[object, ...] = tuple(map(type, members))
    if not ATOMS.issuperset(kinds):
        kinds = tuple(_form(member, seen) for member in members)
    order = tuple(state) if isinstance(state, dict | set | frozenset) else None
    return kind, kinds, order, extra


def deep_form(value: object) -> object:
    """Return the form of a value, with the contents of any objects that compare by identity."""
    objects = [leaf for leaf in _leaves(value) if _equals_only_itself(leaf)]
    return form_of(value), tuple(_contents(leaf) or object() for leaf in objects)


def _members(state: Any) -> list[object]:
    if isinstance(state, np.ndarray):
        return list(state.flat) if state.dtype == object else []
    return [*state, *state.values()] if isinstance(state, dict) else list(state)


def _within(state: object) -> Iterator[object]:
    yield state
    if isinstance(state, _COLLECTIONS):
        for member in _members(state):
            yield from _within(member)


def _leaves(state: object) -> list[object]:
    """Return the mutable objects in a state that are not built-in collections or arrays."""
    return [p for p in _within(state) if not (isinstance(p, _COLLECTIONS) or _is_immutable(p))]


def _require_separate_arrays(state: object) -> None:
    views = {id(part): part for part in _within(state) if isinstance(part, np.ndarray)}
    if any(np.shares_memory(*pair) for pair in combinations(views.values(), 2)):
        raise InputError(
            f"the state {shown(state)} holds arrays that share memory, which a copy of it would "
            "not. Keep one of them in the state, and take the view inside the step."
        )


def _is_immutable(state: object) -> bool:
    if is_value(state) or isinstance(state, Enum | type | FunctionType):
        return True
    if isinstance(state, tuple | frozenset):
        return not hasattr(state, "__dict__") and all(map(_is_immutable, state))
    if dataclasses.is_dataclass(state) and state.__dataclass_params__.frozen:  # type: ignore[union-attr]
        return all(_is_immutable(getattr(state, f.name, None)) for f in dataclasses.fields(state))
    return False


def _equals_only_itself(value: object) -> bool:
    return type(value).__eq__ is object.__eq__


def _can_be_copied(leaf: object) -> bool:
    if _equals_only_itself(leaf):
        return False
    try:
        duplicate = deepcopy(leaf)
        return bool(duplicate == leaf) and _contents(duplicate) == _contents(leaf)
    except Exception:
        return False


def _reach(leaf: object) -> Reachable:
    """Return what an object refers to, stopping at code and at other states."""
    kinds = (type, FunctionType, ModuleType, *([type(leaf)] if _equals_only_itself(leaf) else []))
    return Reachable(
        [root(leaf, "state")], stop=lambda value: isinstance(value, kinds), without_caches=True
    )


def _contents(leaf: object) -> Fingerprint | None:
    return fingerprint(_reach(leaf))
