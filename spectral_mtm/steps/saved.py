"""Saves the contents of some objects, so that they can be put back in place."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from typing import Any, TypeAlias

import numpy as np

from .reachability import Reference

Container: TypeAlias = list | dict | set | deque | np.ndarray


class Saved:
    """The value of each slot in a traversal, and the items of each container."""

    tracked_attributes = ()  # see `reachability`

    def __init__(self, references: Iterable[Reference]) -> None:
        self._slots = [(found.slot, found.value) for found in references]
        parts: list[Any] = [value for _, value in self._slots]
        # An object's attributes may grow. A module's other variables are none of our business.
        parts += [s.holder for s, _ in self._slots if not _is_namespace(s.holder)]
        self._copies = {id(p): (p, copy(p)) for p in parts if issubclass(type(p), Container)}

    def restore(self) -> None:
        for holder, kept in self._copies.values():
            with suppress(Exception):  # what is read-only has not changed
                refill(holder, kept)
        for slot, value in self._slots:
            if slot.get() is not value:
                with suppress(Exception):
                    slot.set(value)


def _is_namespace(holder: object) -> bool:
    return type(holder) is dict and "__name__" in holder


def refill(holder: Container, items: Container) -> None:
    """Give a container the items of another of its kind."""
    if isinstance(holder, np.ndarray):
        holder[...] = items
        return
    holder.clear()
    (holder.extend if isinstance(holder, list | deque) else holder.update)(items)
