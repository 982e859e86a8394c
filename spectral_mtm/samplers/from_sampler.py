"""A user's own sampler, written for numpy's or Python's random numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ..chain import Chain
from ..inputs.executors import Workers
from ..inputs.forms import Point, Target
from .inputs import require_function
from .user_step import chain_of

_State = TypeVar("_State")


def from_sampler(
    step: Callable[[_State, np.random.Generator], object] | Callable[[_State], object],
    states: Iterable[_State] | None = None,
    *,
    start: _State | None = None,
    target: Target | None = None,
    exact: bool = False,
    at: Point = None,
    executor: Workers | None = None,
) -> Chain:
    """Build the chain of ordinary code, by running it over every outcome of its random draws.

    Code whose matrix cannot be found this way is refused, with the line at fault. The other
    arguments are those of `from_step`.

    Parameters
    ----------
    step
        ``step(x, rng)`` for a numpy Generator, or ``step(x)`` for the global functions of
        `numpy.random` and `random`. It returns the next state, and may change x in place.
    exact
        Give fractions. The step's probabilities must then be fractions, or short decimals.

    Examples
    --------
    >>> def step(x, rng):
    ...     y = rng.integers(2)
    ...     return y if rng.random() * [1, 3][x] < [1, 3][y] else x
    >>> sm.from_sampler(step, start=0, exact=True).matrix()
    Matrix([
    [1/2, 1/2],
    [1/6, 5/6]])
    """
    from ..steps.ordinary.program import OrdinaryProgram

    require_function("step", step, "x, rng")
    return chain_of(OrdinaryProgram, step, states, start, target, exact, at, executor)
