"""The subclass of `numpy.random.Generator` that a step is given. It validates each call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .. import laws
from ..generators import InternalBits
from .dispatch import METHODS
from .generator import Drawn, GeneratorMethods
from .primitives import PrimitiveDraws

_SMALL = 1000
_AS_INT64 = list(np.arange(_SMALL, dtype=np.int64))


class StandInGenerator(np.random.Generator):
    """The generator that a step is given."""

    tracked_attributes = ()  # see `reachability`

    def __init__(self, primitives: PrimitiveDraws) -> None:
        self.bits = InternalBits(0)
        super().__init__(self.bits)
        self._primitives, self.draws = primitives, GeneratorMethods(primitives)

    def was_bypassed(self) -> bool:
        """Return whether any code has reached the real bits behind the stand-in."""
        return self.bits.state != InternalBits(0).state

    @property
    def bit_generator(self) -> np.random.BitGenerator:
        self._primitives.record_raw_use("the raw bits of its generator")
        return np.random.PCG64(0)

    def __reduce__(self) -> NoReturn:
        self._primitives.refuse_draw("a copy of its generator")

    def __repr__(self) -> str:
        return "<a Generator whose draws are enumerated>"

    __str__ = __repr__

    def integers(self, *arguments: Any, **options: Any) -> Drawn:
        """Take a short cut for the commonest call, whose argument is plainly valid."""
        if len(arguments) == 1 and not options:
            (count,) = arguments
            if type(count) is int and 0 < count <= _SMALL:
                walk = self._primitives.walk
                return _AS_INT64[walk.take(count, laws.uniform, walk.numbers, count)]
        draws = self.draws
        return self._primitives.checked(draws.integers, draws.real.integers, arguments, options)

    def choice(self, *arguments: Any, **options: Any) -> Drawn:
        primitives, draws, p = self._primitives, self.draws, options.get("p")
        if type(p) is list and len(arguments) == len(options) == 1:
            is_replay = type(known := primitives.walk.next_request) is list and known == p
            if is_replay and type(arguments[0]) is int:
                return primitives.pick(p)
        return primitives.checked(draws.choice, draws.real.choice, arguments, options)

    def random(self, *arguments: Any, **options: Any) -> Drawn:
        draws = self.draws
        if arguments or options:
            return self._primitives.checked(draws.random, draws.real.random, arguments, options)
        return draws.uniform_number()

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [self] * n_children


def _checked(name: str) -> Callable[..., Drawn]:
    def method(self: StandInGenerator, *arguments: object, **options: object) -> Drawn:
        draws = self.draws
        return self._primitives.checked(
            getattr(draws, name), getattr(draws.real, name), arguments, options
        )

    return method


for _name in METHODS[np.random.Generator]:
    if _name not in vars(StandInGenerator):
        setattr(StandInGenerator, _name, _checked(_name))
