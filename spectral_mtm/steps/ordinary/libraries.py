"""Patches for scipy.stats and numba, which are made only if those have been imported."""

from __future__ import annotations

import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..object_types import GENERATORS, python_source_of
from ..reachability import ORIGINALS, Reachable, names_in, root
from .dispatch import KINDS, DispatchingFunction, Function, dispatching, is_dispatching, thread
from .opaque import Opaque

_draws: WeakKeyDictionary[FunctionType, bool] = WeakKeyDictionary()


@contextmanager
def library_patches() -> Iterator[None]:
    with ExitStack() as stack:
        for module, name, method, make in _METHODS:
            if kind := getattr(sys.modules.get(module), name, None):
                if method in vars(kind):
                    stack.callback(setattr, kind, method, vars(kind)[method])
                else:
                    stack.callback(delattr, kind, method)
                setattr(kind, method, make(getattr(kind, method)))
        yield


def _source_of(law: Any, given: object) -> object:
    """Return the generator that a scipy distribution would use, or a stand-in for its own."""
    if given is not None:
        return np.random.mtrand._rand if given is np.random else given
    own = law._random_state
    if own is ORIGINALS.get(id(np.random.mtrand._rand)):
        return np.random.mtrand._rand
    return dispatching(own) if type(own) in KINDS else own


def _rvs(real: Function) -> Function:
    def rvs(law: Any, *arguments: object, **options: object) -> object:
        if not thread.handler:
            return real(law, *arguments, **options)
        options["random_state"] = _source_of(law, options.get("random_state"))
        own = law._random_state
        try:
            return thread.handler.rvs(real, law, *arguments, **options)
        finally:
            law._random_state = own  # scipy puts it back only if the draw returns

    return rvs


def _get_random_state(real: Function) -> Function:
    def get_random_state(law: object, random_state: object) -> object:
        return real(law, _source_of(law, random_state) if thread.handler else random_state)

    return get_random_state


def _through_source(real: Function) -> Function:
    def call(function: object, /, *arguments: object, **options: object) -> object:
        handler, source = thread.handler, python_source_of(function)
        if not (handler and source):
            return real(function, *arguments, **options)
        given = [*arguments, *options.values()]
        if handler.runs_compiled_code:
            needs_source = any(map(is_dispatching, given))
        else:
            needs_source = any(map(_is_random, [function, *given]))
        if not needs_source:
            return real(function, *arguments, **options)
        try:
            return source(*arguments, **options)
        except Exception as problem:
            problem.add_note("A numba function was run as Python, as under NUMBA_DISABLE_JIT=1.")
            raise

    return call


def _is_random(value: object) -> bool:
    """Return whether a value is a generator or a stand-in, or a numba function that may draw."""
    if source := python_source_of(value):
        if source not in _draws:
            reach = Reachable([root(source)], packages=[str(source.__module__).partition(".")[0]])
            _draws[source] = any(_names_a_draw(found.value) for found in reach)
        return _draws[source]
    if isinstance(value, np.ndarray):
        return value.dtype == object
    if isinstance(value, tuple):
        return any(map(_is_random, value))
    return isinstance(value, (*GENERATORS, Opaque))


def _names_a_draw(value: object) -> bool:
    if type(value) is FunctionType:
        return "random" in names_in(value.__code__)
    is_module = value is random or value is np.random
    return is_module or isinstance(value, (*GENERATORS, DispatchingFunction))


@contextmanager
def numba_seeded(generator: np.random.Generator) -> Iterator[None]:
    """Seed numba's generators in this thread, and put their states back afterwards."""
    with ExitStack() as stack:
        if numba := sys.modules.get("numba._helperlib"):
            for place in (numba.rnd_get_np_state_ptr(), numba.rnd_get_py_state_ptr()):
                stack.callback(numba.rnd_set_state, place, numba.rnd_get_state(place))
                numba.rnd_seed(place, int(generator.integers(2**32)))
        yield


def on_numba_compilation(context: Callable[[], AbstractContextManager[None]]) -> None:
    """Have numba compile within a context. It recognises the functions of numpy by identity."""
    if hasattr(sys.modules.get("numba.core.event"), "register"):
        _register_listener(context)


@cache
def _register_listener(context: Callable[[], AbstractContextManager[None]]) -> None:
    events, stacks = sys.modules["numba.core.event"], threading.local()

    class Listener(events.Listener):  # type: ignore[name-defined]
        def on_start(self, event: object) -> None:
            vars(stacks).setdefault("open", []).append(stack := ExitStack())
            stack.enter_context(context())

        def on_end(self, event: object) -> None:
            if vars(stacks).get("open"):
                stacks.open.pop().close()

    events.register("numba:compiler_lock", Listener())


_METHODS = [
    ("scipy.stats._distn_infrastructure", "rv_generic", "rvs", _rvs),
    ("scipy.stats._multivariate", "multi_rv_generic", "_get_random_state", _get_random_state),
    ("numba.core.dispatcher", "Dispatcher", "__call__", _through_source),
]
