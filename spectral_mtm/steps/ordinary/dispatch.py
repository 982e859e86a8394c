"""Functions and generators that pass each draw to the `Handler` of the current thread.

They are put where a step will find them. In any other thread, and outside a step, they call the
real thing. So no real generator is reseeded or advanced, and other threads are not affected.
"""

from __future__ import annotations

import random
import threading
import weakref
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from ..reachability import ORIGINALS

Function: TypeAlias = Callable[..., Any]
Functions: TypeAlias = dict[str, Function]
AnyGenerator: TypeAlias = np.random.Generator | np.random.RandomState | random.Random
Kind: TypeAlias = type[np.random.Generator] | type[np.random.RandomState] | type[random.Random]
_StandIn = TypeVar("_StandIn")

KINDS: tuple[Kind, ...] = (np.random.Generator, np.random.RandomState, random.Random)
METHODS = {
    kind: [name for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name))]
    for kind in KINDS
}


class Handler(Protocol):
    """What the draws of one thread do, during `run_with_handler`."""

    functions: dict[Kind, Functions]  # the substitutes for the methods of each kind of generator
    runs_compiled_code: bool  # otherwise a numba function that draws is run as Python

    def rvs(self, real: Function, law: object, *arguments: object, **options: object) -> object:
        """Draw from a scipy distribution, whose generator is one that dispatches."""

    def new_generator(self) -> np.random.Generator:
        """Return the result of `default_rng()`."""

    def on_system_randomness(self) -> None:
        """Note that the system's randomness is about to be read."""

    def on_raw_use(self, what: str) -> None:
        """Note that a generator is about to be copied, or to give out its bits."""


class _ThreadState(threading.local):
    handler: Handler | None = None
    is_suspended = False


thread = _ThreadState()
# Each set collects the threads that draw from a real generator through one that dispatches.
listeners: list[set[threading.Thread]] = []


def run_with_handler(handler: Handler, move: Function, x: object) -> object:
    """Run a step, with a handler for the replacements that it calls."""
    outer, thread.handler = thread.handler, handler
    try:
        return move(x)
    finally:
        thread.handler = outer


def kind_of(generator: object) -> Kind:
    return next(kind for kind in KINDS if isinstance(generator, kind))


def methods_of(generator: AnyGenerator) -> Functions:
    return {name: getattr(generator, name) for name in METHODS[kind_of(generator)]}


def standing_for(real: object, stand_in: _StandIn) -> _StandIn:
    """Enter a stand-in in `ORIGINALS`, for as long as it lives."""
    ORIGINALS[id(stand_in)] = real
    weakref.finalize(stand_in, ORIGINALS.pop, id(stand_in), None)
    return stand_in


class DispatchingFunction:
    """Takes the place of one method of a generator, or of a function of a module that has one."""

    tracked_attributes = ()  # see `reachability`

    def __init__(self, kind: Kind, name: str, real: Function) -> None:
        self.kind, self.__name__, self.real = kind, name, real
        standing_for(real, self)

    def __call__(self, *arguments: object, **options: object) -> object:
        if handler := thread.handler:
            return handler.functions[self.kind][self.__name__](*arguments, **options)
        for threads in listeners:
            threads.add(threading.current_thread())
        return self.real(*arguments, **options)


def dispatching(real: AnyGenerator) -> AnyGenerator:
    """Return a generator of the same kind whose methods dispatch.

    It shares numpy's bits with the real one, so that code which reaches them is noticed.
    """
    kind = kind_of(real)
    generator = _SUBCLASSES[kind](getattr(real, "_bit_generator", 0))
    for name, method in methods_of(real).items():
        setattr(generator, name, DispatchingFunction(kind, name, method))
    return standing_for(real, generator)


def is_dispatching(value: object) -> bool:
    return type(value) in _SUBCLASSES.values()


def _subclass(kind: Kind) -> type:
    def used_raw(generator: object, what: str) -> Any:
        if thread.handler:
            thread.handler.on_raw_use(what)
        return ORIGINALS[id(generator)]

    members: dict[str, object] = {
        "__reduce__": lambda self: used_raw(self, "a copy of its generator").__reduce__()
    }
    if kind is np.random.Generator:
        members["bit_generator"] = property(
            lambda self: used_raw(self, "the raw bits of its generator").bit_generator
        )
    return type(kind.__name__, (kind,), members)


_SUBCLASSES = {kind: _subclass(kind) for kind in KINDS}
