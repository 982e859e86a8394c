"""Adapts the stand-in generator to the interfaces of `numpy.random`, `random` and scipy.stats."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...errors import TooLarge
from ...size_limits import require
from ..generators import InternalBits, InternalRandom
from .dispatch import Functions, methods_of
from .distributions import OF_PYTHON, Distribution
from .generator import Drawn, GeneratorMethods, Size, bound, has_stand_ins
from .opaque import Opaque
from .primitives import PrimitiveDraws
from .stand_in import StandInGenerator

_Item = TypeVar("_Item")
_STATE_FUNCTIONS = ("seed", "get_state", "set_state", "getstate", "setstate")
_AS_NUMPY = (
    "bernoulli",
    "binom",
    "randint",
    "hypergeom",
    "uniform",
    "expon",
)  # scipy delegates these to numpy
_MAX_BITS = 10  # a call of getrandbits for more is taken to want raw bits, not a small integer


def _checked(primitives: PrimitiveDraws, functions: Functions, real: Functions) -> Functions:
    """Wrap each function to validate its arguments. Those that touch the seed are refused."""

    def call(name: str, /, *arguments: object, **options: object) -> object:
        return primitives.checked(functions[name], real[name], arguments, options)

    def refuse(*arguments: object, **options: object) -> None:
        primitives.refuse(
            "the step seeds, reads or sets the state of a generator, so its draws are "
            "not those of a Markov chain. Seed once, outside the step."
        )

    return {name: refuse if name in _STATE_FUNCTIONS else partial(call, name) for name in real}


def legacy_functions(primitives: PrimitiveDraws, rng: GeneratorMethods) -> Functions:
    """Return the stand-ins for the functions of `numpy.random`."""

    def randint(
        low: ArrayLike, high: ArrayLike | None = None, size: Size = None, dtype: type = int
    ) -> Drawn:
        return rng.integers(low, high, size, dtype)

    def random_integers(low: ArrayLike, high: ArrayLike | None = None, size: Size = None) -> Drawn:
        low, high = (1, low) if high is None else (low, high)
        return rng.integers(low, high, size, int, endpoint=True)

    real = methods_of(np.random.RandomState(InternalBits(0)))
    functions: Functions = {
        name: getattr(rng, name, partial(primitives.refuse_draw, name)) for name in real
    }
    functions["random_sample"] = rng.random
    functions |= {f.__name__: f for f in (randint, random_integers)}
    functions["rand"] = lambda *shape: rng.random(shape or None)
    functions["randn"] = lambda *shape: rng.standard_normal(shape or None)  # type: ignore[attr-defined]
    return _checked(primitives, functions, real)


def standard_functions(primitives: PrimitiveDraws, rng: GeneratorMethods) -> Functions:
    """Return the stand-ins for the functions of `random`."""

    def continuous(name: str, /, *arguments: object, **options: object) -> object:
        if name in OF_PYTHON:
            parameters = bound(OF_PYTHON[name], *arguments, **options)
            if not has_stand_ins(parameters):
                return rng.continuous(OF_PYTHON[name], None, *parameters)
        primitives.has_opaque = True
        if primitives.concrete_floats is None:
            return Opaque(primitives, f"a draw of {name}")
        return real[name](*arguments, **options)

    standard, real = _RandomMethods(primitives, rng), methods_of(InternalRandom(0))
    found = {name: getattr(standard, name, partial(continuous, name)) for name in real}
    return _checked(primitives, found, real)


class _RandomMethods:
    """The methods of `random.Random`. The borrowed ones need only `_randbelow` or `random`."""

    tracked_attributes = ()  # see `reachability`
    randrange, randint = random.Random.randrange, random.Random.randint
    choice, shuffle, uniform = random.Random.choice, random.Random.shuffle, random.Random.uniform

    def __init__(self, primitives: PrimitiveDraws, rng: GeneratorMethods) -> None:
        self._primitives, self._rng, self._randbelow = primitives, rng, primitives.below

    def random(self) -> object:
        return self._rng.random()

    def getrandbits(self, k: int) -> int:
        if k > _MAX_BITS:
            self._primitives.refuse_draw("raw bits")
        return self._primitives.below(1 << k)

    def randbytes(self, n: int) -> bytes:
        self._primitives.refuse_draw("raw bytes")

    def expovariate(self, lambd: float = 1) -> object:
        return self._rng.exponential() / lambd

    def binomialvariate(self, n: int = 1, p: float = 0.5) -> int:
        return self._rng.binomial(n, p)

    def sample(
        self, population: Sequence[_Item], k: int, *, counts: Sequence[int] | None = None
    ) -> list[_Item]:
        if counts is not None:
            pairs = zip(population, counts, strict=True)
            population = [item for item, count in pairs for _ in range(count)]
        return [population[place] for place in self._primitives.distinct(len(population), k)]

    def choices(
        self,
        population: Sequence[_Item],
        weights: Sequence[float] | None = None,
        *,
        cum_weights: Sequence[float] | None = None,
        k: int = 1,
    ) -> list[_Item]:
        if weights is not None and any(map(_is_numpy_integer, weights := list(weights))):
            cum_weights = list(accumulate(weights))
        if cum_weights is not None:
            sums = [int(total) if _is_numpy_integer(total) else total for total in cum_weights]
            weights = [b - a for a, b in pairwise([0, *sums])]
        weights = [1] * len(population) if weights is None else weights
        return [population[self._primitives.pick(weights)] for _ in range(k)]


def _is_numpy_integer(weight: object) -> bool:
    """Return whether sums may surprise: numpy's booleans add as "or", and its integers wrap."""
    return isinstance(weight, np.bool_ | np.integer)


def scipy_draw(
    primitives: PrimitiveDraws,
    rng: StandInGenerator,
    real: Callable[..., Drawn],
    law: Any,
    *arguments: object,
    **options: object,
) -> Drawn:
    """Draw from a scipy distribution by its distribution function, or else by its own code."""
    options["random_state"] = rng
    parameters = {k: v for k, v in options.items() if k not in ("discrete", "random_state")}
    shapes, loc, scale, size = law._parse_args_rvs(*arguments, **parameters)
    if law.name in _AS_NUMPY or not (np.all(law._argcheck(*shapes)) and np.all(scale > 0)):
        return real(law, *arguments, **options)
    size = size or None
    if not options.get("discrete"):
        if not _is_scipys_own(law):
            return real(law, *arguments, **options)

        def distribution(loc: float, scale: float, *shapes: float) -> Distribution:
            return Distribution((law.name, *shapes), loc, scale)

        return rng.draws.continuous(distribution, size, loc, scale, *shapes, is_numpy=True)
    low, high = law.support(*shapes, loc=loc)
    if np.size(low) > 1 or any(np.size(s) > 1 for s in shapes) or not np.isfinite(high - low):
        return real(law, *arguments, **options)
    low, high, loc, *shapes = (np.asarray(part).item() for part in (low, high, loc, *shapes))
    if hasattr(law, "xk"):
        values, masses = law.xk + loc, law.pk
    else:
        try:
            require("paths", high - low, f"enumerating a draw of {law.name}")
        except TooLarge as problem:
            primitives.walk.abort(problem)
        values = np.arange(low, high + 1)
        masses = law.pmf(values, *shapes, loc=loc)
    drawn = values[rng.choice(len(values), size, p=masses)]
    return drawn.item() if size is None else drawn


def _is_scipys_own(law: Any) -> bool:
    """Return whether a distribution is the one that scipy.stats has under its name."""
    from scipy import stats

    own: Any = getattr(stats, law.name, None)
    return isinstance(own, type(law)) and (own.a, own.b) == (law.a, law.b)
