"""Global functions that are stood in for while a step runs, and put back afterwards."""

from __future__ import annotations

import math
import os
import pickle
import random
import sys
import threading
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial, wraps
from itertools import takewhile
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ...errors import InputError, note
from ..objects import Slot, reachable, slot_of
from .dice import Dice
from .generator import StandIn
from .opaque import Opaque
from .spellings import Functions, global_names, legacy_functions, scipy_draw, standard_functions
from .uniform import Uniform

if TYPE_CHECKING:
    from scipy.stats import rv_discrete

Function: TypeAlias = Callable[..., Any]
_LOCK = threading.RLock()  # the modules belong to the whole process
_RAND = np.random.mtrand._rand
_MATH = ("log", "log1p", "log2", "log10", "exp", "sqrt")
_SIGNS_OF_A_STAND_IN = (
    "Uniform",
    "Opaque",
    "dtype('O')",
    "for the input types",
    "pyobject",
    "StandIn",
)
_STATES: dict[str, tuple[Function, Function]] = {
    "random": (random.getstate, random.setstate),
    "numpy.random": (partial(np.random.get_state, legacy=False), np.random.set_state),
}


def _global_states() -> dict[str, object]:
    return {name: get() for name, (get, _) in _STATES.items()}


def _moved(before: dict[str, object]) -> set[str]:
    now = _global_states()
    return {name for name in now if pickle.dumps(now[name]) != pickle.dumps(before[name])}


@contextmanager
def seeded(generator: np.random.Generator) -> Iterator[None]:
    """Seed the global generators, and afterwards put back their states."""
    with _LOCK, ExitStack() as stack:
        for get, put in _STATES.values():
            stack.callback(put, get())
        random.seed(generator.bytes(32))
        np.random.seed(generator.integers(2**32))
        yield


class Patches:
    """The stand-ins serve one thread. Other threads, and imports, get the real functions."""

    compared = ()  # see `objects`

    def __init__(self, dice: Dice, rng: StandIn, uses_globals: bool) -> None:
        self.dice, self.rng, self.uses_globals = dice, rng, uses_globals
        self.thread: int | None = None  # that in which the step is running now
        self.older = {thread.ident for thread in threading.enumerate()}
        self.shared: set[str] = set()  # the modules whose generator others have used
        self.runs, self.suspicions = 0, Counter[str]()  # of runs in which a generator moved
        self.has_helpers = False  # whether a thread that is newer than this has drawn

    @contextmanager
    def applied(self, step: Function) -> Iterator[None]:
        with _LOCK, ExitStack() as stack:
            stack.callback(self._restore_states, before := _global_states())
            self._install(step, stack)
            yield
            for name in _moved(before) - self.shared:
                if self.suspicions[name] < 3 and threading.active_count() > 1:
                    self.shared.add(name)  # another thread has it under a name of its own
                    continue
                raise InputError(
                    f"the step reached the generator of {name} by a way that cannot be stood "
                    "in for, such as compiled code. Pass it the step's rng."
                )
        if self.has_helpers:
            note("a new thread used a global generator. If the step heeds it, the matrix is wrong.")

    def _restore_states(self, before: dict[str, object]) -> None:
        for name in before.keys() - self.shared:
            _STATES[name][1](before[name])

    def _install(self, step: Function, stack: ExitStack) -> None:
        """Replace each function in its module, and under any other name that the step can reach."""
        slots, swaps = [], {}
        for holder, name, wrap in self._targets():
            real = vars(holder)[name]
            slots.append(Slot(name, holder, name, False))
            swaps[id(real)] = real, wrap(real)
        slots += [slot for slot, value, _ in reachable(slot_of(step)) if id(value) in swaps]
        stack.callback(_restore_imported, set(sys.modules), list(swaps.values()))
        for slot in slots:
            if id(slot.get()) in swaps:
                real, stand_in = swaps[id(slot.get())]
                with suppress(TypeError, AttributeError):  # a tuple cannot be changed
                    slot.set(stand_in)
                    stack.callback(slot.set, real)

    def _targets(self) -> Iterator[tuple[object, str, Callable[[Function], Function]]]:
        for module, functions, instance in (
            (np.random, legacy_functions(self.dice, self.rng), (np.random.mtrand, "_rand")),
            (random, standard_functions(self.dice, self.rng), (random, "_inst")),
        ):
            yield *instance, partial(self._instance, module.__name__, functions)
            for name in dict.fromkeys(global_names(module)):
                yield module, name, partial(_Global, self, module.__name__, functions[name])
        yield from ((math, name, _lazy_math) for name in _MATH)
        yield os, "urandom", self._entropy
        yield random, "_urandom", self._entropy
        yield random.Random, "seed", self._entropy
        if stats := sys.modules.get("scipy.stats"):
            yield stats.rv_discrete, "rvs", self._scipy

    def serve(self, move: Function, x: object) -> object:
        """Run the step with the stand-ins."""
        self.thread, self.runs = threading.get_ident(), self.runs + 1
        before = _global_states() if self.runs < 1024 and self.runs % 7 == 0 else None
        try:
            return move(x)
        except Exception as problem:
            is_foreign = isinstance(problem, TypeError) or "numba" in type(problem).__module__
            if not (is_foreign and any(sign in str(problem) for sign in _SIGNS_OF_A_STAND_IN)):
                raise
            raise InputError(
                "the step hands its random numbers to code in which they cannot be followed "
                f"({str(problem).splitlines()[0]}). For numba, set NUMBA_DISABLE_JIT=1."
            ).with_traceback(problem.__traceback__) from None
        finally:
            self.thread = None
            if before:
                self.suspicions.update(_moved(before))

    def is_serving(self) -> bool:
        return threading.get_ident() == self.thread

    def require_globals(self, module: str) -> None:
        if not self.uses_globals:
            self.dice.refuse(
                f"the step is given a generator, but uses the global one of {module}. Draw from "
                "the one that it is given, or let the step take only the state."
            )

    def _instance(self, module: str, functions: Functions, real: Any) -> Any:
        """Stand in for the object behind a module's functions, which libraries often take."""
        kind = type(type(real).__name__, (type(real),), {"compared": ()})
        twin = kind(getattr(real, "_bit_generator", 0))
        for name in (name for name in functions if hasattr(real, name)):
            setattr(twin, name, _Global(self, module, functions[name], getattr(real, name)))
        return twin

    def _entropy(self, real: Function) -> Function:
        @wraps(real)
        def guarded(*arguments: object, **options: object) -> object:
            is_seeded = real.__name__ == "seed" and any(a is not None for a in arguments[1:2])
            if self.is_serving() and not (is_seeded or options or _is_importing()):
                self.dice.refuse(
                    "the step makes a generator of its own, or reads the system's randomness. "
                    "It must draw from the generator that it is given, or from the global ones."
                )
            return real(*arguments, **options)

        return guarded

    def _scipy(self, real: Function) -> Function:
        @wraps(real)
        def rvs(law: rv_discrete, *arguments: object, **options: object) -> object:
            source = options.get("random_state")
            source = law.random_state if source is None else source
            is_global = any(source is one for one in (np.random, np.random.mtrand._rand, _RAND))
            if not (self.is_serving() and (is_global or source is self.rng)):
                return real(law, *arguments, **options)
            if is_global:
                self.require_globals("numpy.random")
            return scipy_draw(self.dice, self.rng, real, law, *arguments, **options)

        return rvs


class _Global:
    """A function of `random` or `numpy.random`."""

    compared = ()  # see `objects`

    def __init__(self, patches: Patches, module: str, stand_in: Function, real: Function) -> None:
        self.patches, self.module, self.stand_in, self.real = patches, module, stand_in, real

    def __call__(self, *arguments: object, **options: object) -> object:
        patches = self.patches
        # A module that draws while it is imported does so from its own top level.
        if patches.is_serving() and not (
            sys._getframe(1).f_code.co_name == "<module>" and _is_importing()
        ):
            patches.require_globals(self.module)
            return self.stand_in(*arguments, **options)
        patches.shared.add(self.module)
        patches.has_helpers |= threading.get_ident() not in patches.older
        return self.real(*arguments, **options)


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


def _is_importing() -> bool:
    """Tell whether the step has started an import that is still going on."""
    frames = (frame.f_code for frame, _ in traceback.walk_stack(sys._getframe()))
    inside = takewhile(lambda code: code is not Patches.serve.__code__, frames)
    return any(code.co_filename.startswith("<frozen importlib") for code in inside)


def _restore_imported(older: set[str], swaps: list[tuple[Function, Function]]) -> None:
    """Give the real functions to the modules that imported the stand-ins by name."""
    real_of = {id(stand_in): real for real, stand_in in swaps}
    for name in sys.modules.keys() - older:
        space = getattr(sys.modules[name], "__dict__", {})
        for key in [key for key, value in space.items() if id(value) in real_of]:
            space[key] = real_of[id(space[key])]
