"""Replaces the generators and random functions that a step can reach, and puts them back.

Those are the functions of `random` and `numpy.random`, under any name, and each generator or bound
method of one in a variable. The patches are lifted during an import or a numba compilation, either
of which could keep one.
"""

from __future__ import annotations

import importlib
import math
import os
import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial, wraps
from types import BuiltinMethodType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..reachability import Reachable, Slot, root
from ..source_lines import is_base_library, is_installed
from .dispatch import (
    KINDS,
    METHODS,
    AnyGenerator,
    DispatchingFunction,
    Function,
    dispatching,
    listeners,
    standing_for,
    thread,
)
from .libraries import library_patches, on_numba_compilation
from .opaque import Opaque
from .uniform import Uniform

_LOCK = threading.RLock()  # the modules belong to the whole process
_SWAPPING = threading.RLock()  # held only while functions are replaced or put back
_MATH = ("log", "log1p", "log2", "log10", "exp", "sqrt")
_active: list[Patches] = []


class Patches:
    """A context manager for the patches. `for_stand_ins` also patches `math` and `os.urandom`."""

    def __init__(self, step: Function, for_stand_ins: bool) -> None:
        self.step = step
        self.others: set[threading.Thread] = set()  # that have drawn through a patch
        self.entropy_reads = 0  # by other threads
        self._known = [*_ALWAYS, *(_FOR_STAND_INS if for_stand_ins else ())]
        self._stand_ins = {id(patch.real): patch.stand_in for patch in self._known}
        self._undo = ExitStack()

    def __enter__(self) -> Patches:
        with ExitStack() as stack:
            stack.enter_context(_LOCK)
            stack.callback(self._close)
            with _SWAPPING:
                _active.append(self)
                listeners.append(self.others)
                self.apply()
            self._exit = stack.pop_all().close
        return self

    def __exit__(self, *exception: object) -> None:
        self._exit()

    def _close(self) -> None:
        with _SWAPPING:
            self.undo()
            _active.remove(self)
            listeners[:] = [threads for threads in listeners if threads is not self.others]

    def apply(self) -> None:
        """Replace each function in its module, and whatever stands for one in a variable."""
        held = [found.slot for found in Reachable([root(self.step)], all_attributes=True)]
        for slot in (*(patch.slot for patch in self._known), *held, *_module_variables()):
            real = slot.get()
            if type(real) is partial:
                self._replace_in_partial(real)
            elif (stand_in := self._stand_in_for(real)) is not real:
                with suppress(TypeError, AttributeError):  # a tuple is replaced as a whole
                    slot.set(stand_in)
                    self._undo.callback(_put_back, slot, real, stand_in)
        self._undo.enter_context(library_patches())
        on_numba_compilation(_real_functions)

    def undo(self) -> None:
        self._undo.close()

    def _stand_in_for(self, value: Any) -> object:
        if id(value) in self._stand_ins:
            return self._stand_ins[id(value)]
        if type(value) in KINDS:
            return self._stand_ins.setdefault(id(value), dispatching(value))
        if (owner := _generator_of(value)) is not None:
            return DispatchingFunction(type(owner), value.__name__, value)
        if type(value) is tuple or (issubclass(type(value), tuple) and hasattr(value, "_make")):
            parts = [self._stand_in_for(part) for part in value]
            if any(new is not old for new, old in zip(parts, value, strict=True)):
                return getattr(value, "_make", tuple)(parts)
        return value

    def _replace_in_partial(self, function: partial[object]) -> None:
        parts, rest = (function.func, function.args), (function.keywords, vars(function))
        if (new := self._stand_in_for(parts)) is not parts:
            function.__setstate__((*new, *rest))  # type: ignore[attr-defined,misc]
            self._undo.callback(function.__setstate__, (*parts, *rest))  # type: ignore[attr-defined]


def _put_back(slot: Slot, real: object, stand_in: object) -> None:
    if slot.get() is stand_in:
        slot.set(real)


def _generator_of(value: Any) -> AnyGenerator | None:
    """Return the generator of which a value is a bound method."""
    if type(value) in (MethodType, BuiltinMethodType) and type(value.__self__) in KINDS:
        return value.__self__ if value.__name__ in METHODS[type(value.__self__)] else None
    return None


def _module_variables() -> Iterator[Slot]:
    """Yield the globals that need a patch, as after `from random import choice`."""
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and not (is_base_library(name) or name.startswith("numba")):
            space = vars(module)
            keys = (
                _replaceable_in_library(module, len(space))
                if is_installed(name)
                else _replaceable_names(space)
            )
            for key in keys:
                yield Slot(key, space, key)


def _replaceable_names(space: dict[str, object]) -> list[str]:
    return [
        key
        for key, value in list(space.items())
        if id(value) in _REPLACED or type(value) in KINDS or _generator_of(value) is not None
    ]


@cache
def _replaceable_in_library(module: ModuleType, size: int) -> list[str]:
    """Cache the scan, as there are thousands of library modules. A new `size` repeats it."""
    return _replaceable_names(vars(module))


@contextmanager
def _real_functions() -> Iterator[None]:
    """Lift the patches for a while. A step that draws from a real function then is refused."""
    handler, is_nested = thread.handler, thread.is_suspended
    thread.handler, thread.is_suspended = None, True
    with _SWAPPING:
        suspended = [] if is_nested else _active[:]
        for patches in reversed(suspended):
            patches.undo()
    try:
        yield
    finally:
        with _SWAPPING:
            for patches in suspended:
                if patches in _active:
                    patches.apply()
        thread.handler, thread.is_suspended = handler, is_nested


class _Patch:
    """An attribute of a module or class, with the stand-in that `make` builds from its value."""

    def __init__(self, holder: object, name: str, make: Callable[[Any], object]) -> None:
        self.slot, self.real = Slot(name, holder, name, False), vars(holder)[name]
        self.stand_in = standing_for(self.real, make(self.real))


def _lazy_math(real: Function) -> Function:
    @wraps(real)
    def function(x: object, /, *base: float) -> object:
        if not isinstance(x, Opaque):
            return real(x, *base)
        value = getattr(x, real.__name__)()
        if isinstance(value, Uniform):
            value.is_numpy = False
        return value / real(*base) if base else value

    return function


def _watch_entropy(real: Function) -> Function:
    @wraps(real)
    def guarded(*arguments: object, **options: object) -> object:
        seeds = (*arguments[1:2], options.get("a")) if real.__name__ == "seed" else ()
        if all(seed is None for seed in seeds):
            if thread.handler:
                thread.handler.on_system_randomness()
            for patches in _active:
                patches.entropy_reads += 1
        return real(*arguments, **options)

    return guarded


def _import_unpatched(real: Function) -> Function:
    def find_and_load(name: str, *arguments: object) -> object:
        if name in sys.modules or not thread.handler:
            return real(name, *arguments)
        with _real_functions():
            return real(name, *arguments)

    return find_and_load


def _default_rng(real: Function) -> Function:
    @wraps(real)
    def default_rng(seed: object = None) -> object:
        return thread.handler.new_generator() if thread.handler and seed is None else real(seed)

    return default_rng


def _module_functions(module: ModuleType, generator: AnyGenerator) -> Iterator[_Patch]:
    aliases = {"ranf": "random_sample", "sample": "random_sample"} if module is np.random else {}
    for name in (*METHODS[type(generator)], *aliases):
        if name in vars(module):
            method = aliases.get(name, name)
            yield _Patch(module, name, partial(DispatchingFunction, type(generator), method))


_ALWAYS = [
    _Patch(importlib._bootstrap, "_find_and_load", _import_unpatched),
    _Patch(random, "_inst", dispatching),
    _Patch(np.random.mtrand, "_rand", dispatching),
    _Patch(np.random, "default_rng", _default_rng),
    *_module_functions(random, random._inst),
    *_module_functions(np.random, np.random.mtrand._rand),
]
_FOR_STAND_INS = [
    *(_Patch(math, name, _lazy_math) for name in _MATH),
    _Patch(os, "urandom", _watch_entropy),
    _Patch(random, "_urandom", _watch_entropy),
    _Patch(random.Random, "seed", _watch_entropy),
]
_REPLACED = {id(part) for p in (*_ALWAYS, *_FOR_STAND_INS) for part in (p.real, p.stand_in)}
