"""Handlers for the draws that dispatch: one to enumerate a step, and one to simulate it."""

from __future__ import annotations

import math
import random
import threading
from collections.abc import Callable, Hashable
from types import BuiltinMethodType, MethodType

import numpy as np

from ...errors import InputError
from ..generators import InternalBits, InternalRandom, RealGenerator
from ..object_types import GENERATORS
from ..program import Driver, Move
from ..reachability import ORIGINALS
from ..source_lines import raised_at
from ..walk import Run
from .adapters import legacy_functions, scipy_draw, standard_functions
from .dispatch import (
    AnyGenerator,
    Function,
    Kind,
    dispatching,
    is_dispatching,
    methods_of,
    run_with_handler,
)
from .float_check import FloatCheck
from .opaque import Opaque
from .patches import Patches
from .primitives import PrimitiveDraws
from .stand_in import StandInGenerator
from .uniform import Uniform


class NeedsGenerator(Exception):
    """Raised with the name of a method that the step wants, and that its generator lacks."""


class WarmUpBits(np.random.PCG64):
    """Marks the generators of the warm-up call, so that they can be found in a user's variables."""


class SeededHandler:
    """Redirects all draws to private generators, seeded from a given one."""

    def __init__(self, generator: np.random.Generator, is_warm_up: bool = False) -> None:
        self.runs_compiled_code, self.is_warm_up = not is_warm_up, is_warm_up
        standard, legacy = generator.bytes(32), generator.integers(2**32)
        self.spare = np.random.default_rng(list(standard))
        self.generators: dict[Kind, AnyGenerator] = {
            np.random.Generator: generator,
            np.random.RandomState: np.random.RandomState(WarmUpBits(0) if is_warm_up else legacy),
            random.Random: (InternalRandom if is_warm_up else random.Random)(standard),
        }
        self.functions = {kind: methods_of(real) for kind, real in self.generators.items()}

    def rvs(self, real: Function, law: object, *arguments: object, **options: object) -> object:
        return real(law, *arguments, **options)

    def new_generator(self) -> np.random.Generator:
        """Return a new one, which the step may keep. Only a simulation has to be repeatable."""
        seed = None if self.is_warm_up else self.spare.integers(2**63)
        return np.random.Generator(np.random.PCG64(seed))

    def on_system_randomness(self) -> None:
        """Allow it, as this is a simulation."""

    def on_raw_use(self, what: str) -> None:
        """Allow it too."""


class EnumeratingHandler(Driver):
    """Redirects all draws to the choice points of a walk."""

    runs_compiled_code = False

    def __init__(
        self,
        primitives: PrimitiveDraws,
        bind: Callable[[AnyGenerator], Move],
        kind: Kind,
        patches: Patches,
    ) -> None:
        self.primitives, self.patches = primitives, patches
        self.rng, self.float_check = StandInGenerator(primitives), FloatCheck(primitives)
        self.older_threads = set(threading.enumerate())
        self.functions = {
            np.random.Generator: methods_of(self.rng),
            np.random.RandomState: legacy_functions(primitives, self.rng.draws),
            random.Random: standard_functions(primitives, self.rng.draws),
        }
        self.given: AnyGenerator = self.rng
        if kind is random.Random:
            self.given = dispatching(InternalRandom(0))
        elif kind is np.random.RandomState:
            self.given = dispatching(np.random.RandomState(self.rng.bits))
        self._step = bind(self.given)

    def move(self, x: object) -> object:
        self.primitives.begin()
        return run_with_handler(self, self._step, x)

    def rvs(self, real: Function, law: object, *arguments: object, **options: object) -> object:
        source = options["random_state"]
        if source is not self.rng and not is_dispatching(source):
            return real(law, *arguments, **options)
        return scipy_draw(self.primitives, self.rng, real, law, *arguments, **options)

    def new_generator(self) -> np.random.Generator:
        return self.rng

    def on_system_randomness(self) -> None:
        self.primitives.refuse(
            "the step makes a generator of its own, or reads the system's randomness. Make the "
            "generator once, outside the step."
        )

    def on_raw_use(self, what: str) -> None:
        self.primitives.record_raw_use(what)

    def on_leaf(self, run: Run, end: Hashable) -> None:
        if self.primitives.variates or self.primitives.has_opaque:
            self.float_check.on_leaf(run, end)

    def on_error(self, run: Run, problem: Exception) -> None:
        if isinstance(problem, AttributeError) and problem.obj is self.given:
            raise NeedsGenerator(problem.name, raised_at(problem))
        self.float_check.on_error(run, problem)

    def generators(self) -> list[RealGenerator]:
        return [RealGenerator("the system's randomness", lambda: self.patches.entropy_reads)]

    def warning_for(self, generator: RealGenerator) -> str:
        if generator.is_global and self.patches.others - self.older_threads:
            return (
                "a new thread used a global generator. If the step depends on that, the matrix "
                "is wrong."
            )
        return ""

    def finish(self) -> None:
        if self.rng.was_bypassed():
            raise InputError(
                "the step reached the raw bits behind its generator, which cannot be enumerated."
            )
        if self.float_check.problem:
            raise self.float_check.problem


def restored(value: object, before: object) -> object:
    """Return what should replace a stand-in that was left in a user's variable."""
    kind = type(value)
    if kind is Uniform:
        assert isinstance(value, Uniform)
        with np.errstate(all="ignore"):
            try:
                return value.at(sum(float(end[0]) for end in value.variate.interval) / 2)
            except (InputError, TypeError):  # it depends on a symbol
                return math.nan
    if issubclass(kind, Opaque):
        return math.nan
    original = ORIGINALS.get(id(value), value)
    is_method = type(original) in (MethodType, BuiltinMethodType)
    owner = original.__self__ if is_method else original  # type: ignore[attr-defined]
    if issubclass(type(owner), GENERATORS):
        holder = getattr(owner, "_bit_generator", owner)
        if type(holder) in (InternalBits, InternalRandom, WarmUpBits):
            return before
    return original
