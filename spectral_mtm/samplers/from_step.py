"""A user's own sampler, written for a `Draw`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from ..chain import Chain
from ..inputs.executors import Workers
from ..inputs.forms import Point, Target
from ..steps.draw import Draw
from ..steps.program import DrawProgram
from .inputs import require_function
from .user_step import chain_of

_State = TypeVar("_State")


def from_step(
    step: Callable[[_State, Draw], _State],
    states: Iterable[_State] | None = None,
    *,
    start: _State | None = None,
    target: Target | None = None,
    exact: bool = False,
    at: Point = None,
    executor: Workers | None = None,
) -> Chain:
    """Build the chain of a step that is written for a `Draw`, by replaying it over every outcome.

    Parameters
    ----------
    step
        ``step(x, draw)`` returns the next state. All its randomness must come from `draw`. If it
        uses fractions or symbols, so does the chain.
    states
        All the states. They may be anything hashable, or lists or arrays.
    start
        In place of `states`, one state from which the others are found by search.
    target
        The law that the sampler is meant to have; `verify` says whether it does. It is weights, a
        function of the state, or `Log` of either.
    executor
        A process pool or a Dask client to work out the rows.

    Examples
    --------
    >>> mass = {"a": 1, "b": 3}
    >>> def step(x, draw):
    ...     y = "ab"[draw.choice([1, 1])]
    ...     return y if draw.accept(mass[y], mass[x]) else x
    >>> sm.from_step(step, ["a", "b"], target=mass, exact=True).matrix()
    Matrix([
    [1/2, 1/2],
    [1/6, 5/6]])
    """
    require_function("step", step, "x, draw")
    return chain_of(DrawProgram, step, states, start, target, exact, at, executor)
