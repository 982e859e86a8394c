"""The places in which a loop keeps its state: how a state is put there and read back."""

from __future__ import annotations

from copy import deepcopy
from itertools import cycle
from typing import Any

import numpy as np

from ...errors import InputError, shown
from ...inputs.state_labels import differs_from_label, label_of, state_from_label
from ..saved import refill
from .effects import CONTAINERS
from .scope import MISSING, Scope

_MOST_BLANKS = 30


class Variable:
    """A container that the loop never rebinds is filled in place, so that its aliases follow."""

    tracked_attributes = ()  # see `reachability`

    def __init__(self, scope: Scope, name: str, is_rebound: bool) -> None:
        self.scope, self.name, self.original = scope, name, scope.value(name)
        self.is_filled = isinstance(self.original, CONTAINERS) and not is_rebound
        self.initial = _copied(self.original)

    def put(self, state: object) -> None:
        if differs_from_label(self.initial) and type(state) is not type(self.initial):
            try:
                state = state_from_label(label_of(state), self.initial)
            except (TypeError, ValueError):
                raise self._misfit(state) from None
        self._store(state)
        if label_of(self.current()) != label_of(state):
            raise self._misfit(state)

    def _misfit(self, state: object) -> InputError:
        return InputError(
            f"the state {shown(state)} does not fit into `{self.name}`, which is "
            f"{shown(self.initial)} before the loop."
        )

    def _store(self, state: object) -> None:
        if not self.is_filled:
            self.scope.assign(self.name, state)
        elif not _fill(self.original, state):
            raise self._misfit(state)

    def current(self) -> object:
        return self.scope.value(self.name)

    def result(self) -> object:
        return _copied(self.current())

    def restore(self) -> None:
        if self.is_filled:
            _fill(self.original, _copied(self.initial))
        self.scope.assign(self.name, self.original)


class Window(Variable):
    """The state's entry of a trace, and the entry after it unless that is appended.

    That entry starts as each of some different entries of the trace in turn. A move that reads it
    before writing it is thus seen not to repeat itself.
    """

    def __init__(self, scope: Scope, name: str, trace: Any, entry: object, appends: bool) -> None:
        if not isinstance(trace, list | np.ndarray) or len(trace) < 2 - appends:
            raise InputError(f"the trace of `{name}` must be a list or an array, with room in it.")
        blanks: list[Any] = [[None]]
        if not appends:
            ends = range(max(len(trace) - _MOST_BLANKS, 2), len(trace) + 1)
            blanks = list({repr(trace[end - 1]): trace[end - 2 : end] for end in ends}.values())
        self._blanks = cycle(deepcopy(blanks))
        scope.add_variables({name: blanks[0]})
        super().__init__(scope, name, is_rebound=True)
        self.initial = _copied(entry)

    def _store(self, state: object) -> None:
        window = deepcopy(next(self._blanks))
        try:
            window[0] = state
        except (TypeError, ValueError):
            raise self._misfit(state) from None
        self.scope.assign(self.name, window)

    def current(self) -> object:
        return self.scope.value(self.name)[0]  # type: ignore[index]

    def result(self) -> object:
        window: Any = self.scope.value(self.name)
        if len(window) > 2:
            raise InputError(f"a turn appends more than one entry after `{self.name}`.")
        return _copied(window[-1])


def _copied(value: object) -> object:
    return deepcopy(value) if value is not MISSING and differs_from_label(value) else value


def _fill(container: Any, items: Any) -> bool:
    """Fill a container, and the rows of a list of containers. Return whether the items fit."""
    if type(container) is not type(items):
        return False
    if isinstance(container, np.ndarray) and container.shape != items.shape:
        return False
    if isinstance(container, list) and len(container) == len(items):
        pairs = zip(container, items, strict=True)
        items = [
            old if isinstance(old, CONTAINERS) and _fill(old, new) else new for old, new in pairs
        ]
    refill(container, items)
    return True


def is_part_of(value: object, state: object) -> bool:
    """Return whether an object is a state's container, one of its rows, or a view of it."""
    if isinstance(value, np.ndarray) and isinstance(state, np.ndarray):
        return np.shares_memory(value, state)
    if value is state:
        return isinstance(state, CONTAINERS)
    return isinstance(state, list | tuple) and any(is_part_of(value, part) for part in state)
