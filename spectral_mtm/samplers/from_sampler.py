"""A user's own sampler, written for numpy's or Python's random numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ..chain import Chain
from ..inputs.executors import Workers
from ..inputs.input_types import Point, Target
from .inputs import require_function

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

    Parameters
    ----------
    step : callable
        The sampler: ``step(x, rng)``, or ``step(x)`` if it draws from the functions of
        `numpy.random`, `random` or `scipy.stats`, or from a generator that it holds. ``rng`` is a
        numpy Generator, unless it is annotated or used as a `random.Random` or a RandomState. The
        step returns the next state, and may change x in place. Its own errors are passed on.
    states : iterable, optional
        All the states. They may be anything hashable, or lists or arrays.
    start : state, optional
        In place of `states`, one state from which the others are found by search.
    target : weights, callable or Log, optional
        The law that the sampler is meant to have; `verify` says whether it does. It is weights, a
        function of the state, or `Log` of either.
    exact : bool, default False
        Calculate in fractions. The step's probabilities must then be fractions, or short decimals.
    at : mapping, optional
        For symbolic weights, the point ``{symbol: value}`` at which they are compared.
    executor : concurrent.futures.Executor or Dask client, optional
        Workers, such as a process pool, that compute the rows of the matrix.

    Returns
    -------
    Chain
        The chain, whose matrix holds the exact probability of each outcome of the step.

    Raises
    ------
    InputError
        Unless exactly one of `states` and `start` is given; or if the step leaves the states, or
        its outcomes cannot be listed, as for a sum of two normal draws. The message names
        the line at fault.
    TooLarge
        If the step has too many outcomes or takes too long, or the search finds too many states.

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
    from .ordinary_step import ordinary_chain

    require_function("step", step, "x, rng")
    return ordinary_chain(step, states, start, target, exact, at, executor)
