"""The `Program` for a step that is written for the generators of numpy or of Python."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ...arithmetic.base import Numbers
from ...errors import InputError, NotApplicable
from ..number_reader import NumberReader
from ..program import Driver, LawOf, Move, Program
from ..walk import Walk
from .dispatch import AnyGenerator, Kind, run_with_handler
from .handlers import EnumeratingHandler, SeededHandler, WarmUpBits, restored
from .libraries import numba_seeded
from .patches import Patches
from .primitives import PrimitiveDraws
from .signatures import generator_parameter


class NeedsForks(Exception):
    """Raised to restart an enumeration, since a whole part that was left unknown may matter."""


class OrdinaryProgram(Program):
    """`kind` is that of the step's generator. See `PrimitiveDraws` for `forks_always`."""

    max_draws = 16
    decimals = True
    uses_stand_ins = True
    advice = "It must draw from generators of numpy or Python, and keep nothing between calls."

    def __init__(
        self,
        function: Callable[..., object],
        like: object,
        kind: Kind = np.random.Generator,
        forks_always: bool = False,
    ) -> None:
        super().__init__(function, like)
        self.kind, self.forks_always = kind, forks_always
        parameter = generator_parameter(function)
        self.takes = parameter and parameter.keyword

    def _with(self, rng: AnyGenerator) -> Move:
        function, takes = self.function, self.takes
        if takes is None:
            return function
        return (lambda x: function(x, **{takes: rng})) if takes else lambda x: function(x, rng)

    @contextmanager
    def warming_up(self) -> Iterator[Move]:
        """Let a first call fill caches and create generators, so that replays see no change."""
        handler = SeededHandler(np.random.Generator(WarmUpBits(0)), is_warm_up=True)
        with Patches(self.function, for_stand_ins=False):
            yield partial(run_with_handler, handler, self._with(handler.generators[self.kind]))

    def restored(self, value: object, before: object) -> object:
        return restored(value, before)

    @contextmanager
    def replayed(self, walk: Walk, reader: NumberReader, law: LawOf) -> Iterator[Driver]:
        primitives = PrimitiveDraws(walk, reader, self.forks_always)
        try:
            with Patches(self.function, for_stand_ins=True) as patches:
                yield EnumeratingHandler(primitives, self._with, self.kind, patches)
        except InputError:
            if primitives.has_put_off_a_fork:
                raise NeedsForks from None
            raise

    @contextmanager
    def sampled(self, numbers: Numbers, generator: np.random.Generator) -> Iterator[Move]:
        if numbers.symbolic and not numbers.is_irrational:
            raise NotApplicable("a step with symbols cannot run on a real generator.")
        handler = SeededHandler(generator)
        with Patches(self.function, for_stand_ins=False), numba_seeded(handler.spare):
            yield partial(run_with_handler, handler, self._with(handler.generators[self.kind]))
