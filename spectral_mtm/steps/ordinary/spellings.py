"""The same draws under the names of `numpy.random`, of `random` and of scipy."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ...size_limits import require
from .dice import Dice
from .generator import Drawn, Size, StandIn
from .opaque import Opaque
from .uniform import Uniform

if TYPE_CHECKING:
    from scipy.stats import rv_discrete

Functions: TypeAlias = dict[str, Callable[..., object]]
_Item = TypeVar("_Item")
_STATE = ("seed", "get_state", "set_state", "getstate", "setstate")
_AS_NUMPY = ("bernoulli", "binom", "randint", "hypergeom")  # scipy passes these on


def global_names(module: object) -> list[str]:
    """Return the functions of `random` or `numpy.random` that use its global generator."""
    kinds = random.Random | np.random.RandomState
    named = vars(module).items()
    bound = [name for name, f in named if isinstance(getattr(f, "__self__", None), kinds)]
    return bound + ["seed", "ranf", "sample"] * (module is np.random)


def legacy_functions(dice: Dice, rng: StandIn) -> Functions:
    def randint(
        low: ArrayLike, high: ArrayLike | None = None, size: Size = None, dtype: type = int
    ) -> Drawn:
        return rng.integers(low, high, size, dtype)

    def random_integers(low: ArrayLike, high: ArrayLike | None = None, size: Size = None) -> Drawn:
        low, high = (1, low) if high is None else (low, high)
        return rng.integers(low, high, size, int, endpoint=True)

    def choice(
        a: ArrayLike, size: Size = None, replace: bool = True, p: ArrayLike | None = None
    ) -> Drawn:
        if np.ndim(a) > 1:
            raise ValueError("a must be 1-dimensional")
        return rng.choice(a, size, replace, p)

    functions: Functions = {name: partial(dice.escape, name) for name in global_names(np.random)}
    functions |= {name: getattr(rng, name) for name in functions if hasattr(StandIn, name)}
    functions |= dict.fromkeys(["random_sample", "ranf", "sample"], rng.random)
    functions |= {f.__name__: f for f in (randint, random_integers, choice)}
    functions["rand"] = lambda *shape: rng.random(shape or None)
    functions["randn"] = lambda *shape: rng.standard_normal(shape or None)
    return functions | _about_the_state(dice)


def standard_functions(dice: Dice, rng: StandIn) -> Functions:
    def continuous(name: str, *arguments: object, **options: object) -> Opaque:
        return Opaque(dice, f"a draw of {name}")

    standard = _Standard(dice, rng)
    found = {
        name: getattr(standard, name, partial(continuous, name)) for name in global_names(random)
    }
    return found | _about_the_state(dice)


def _about_the_state(dice: Dice) -> Functions:
    def refuse(*arguments: object, **options: object) -> None:
        dice.refuse(
            "the step seeds, reads or sets the state of the global generator, so its draws are "
            "not those of a Markov chain. Seed once, outside the step."
        )

    return dict.fromkeys(_STATE, refuse)


class _Standard:
    """The methods of `random.Random`. The borrowed ones need only `_randbelow` or `random`."""

    compared = ()  # see `objects`
    randrange, randint = random.Random.randrange, random.Random.randint
    choice, shuffle, uniform = random.Random.choice, random.Random.shuffle, random.Random.uniform

    def __init__(self, dice: Dice, rng: StandIn) -> None:
        self._dice, self._rng, self._randbelow = dice, rng, dice.below
        self._real = random.Random(0)

    def random(self) -> Uniform:
        return Uniform(self._dice)

    def getrandbits(self, k: int) -> int:
        if k > 10:
            self._dice.escape("raw bits")
        return self._dice.below(1 << k)

    def randbytes(self, n: int) -> bytes:
        self._dice.escape("raw bytes")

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
        self._real.sample(population, k)
        return [population[place] for place in self._dice.distinct(len(population), k)]

    def choices(
        self,
        population: Sequence[_Item],
        weights: Sequence[float] | None = None,
        *,
        cum_weights: Sequence[float] | None = None,
        k: int = 1,
    ) -> list[_Item]:
        if cum_weights is not None:
            if weights is not None:
                raise TypeError("choices takes weights or cum_weights, not both")
            weights = [b - a for a, b in pairwise([0, *cum_weights])]
        weights = [1] * len(population) if weights is None else list(weights)
        if len(weights) != len(population):
            raise ValueError("choices needs one weight for each item")
        return [population[self._dice.pick(weights)] for _ in range(k)]


def scipy_draw(
    dice: Dice,
    rng: StandIn,
    real: Callable[..., Drawn],
    law: rv_discrete,
    *arguments: object,
    **options: object,
) -> Drawn:
    """Draw from a discrete law of scipy's. A finite one goes by its masses, however scipy draws."""
    size = cast(Size, options.pop("size", None))
    options.pop("random_state", None)
    if len(arguments) == law.numargs + 2:
        arguments, size = arguments[:-1], cast(Size, arguments[-1])
    low, high = law.support(*arguments, **options)
    if law.name in _AS_NUMPY or np.ndim(low) or np.ndim(high) or not np.isfinite(high - low):
        return real(law, *arguments, **options, size=size, random_state=rng)
    if hasattr(law, "xk"):
        values, masses = law.xk + (low - law.xk[0]), law.pk
    else:
        require("paths", high - low, f"enumerating a draw of {law.name}")
        values = np.arange(low, high + 1)
        masses = law.pmf(values, *arguments, **options)
    drawn = values[rng.choice(len(values), size, p=masses)]
    return drawn.item() if size is None else drawn
