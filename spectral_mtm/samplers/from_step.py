"""A user's own sampler, given as a step."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from ..arithmetic.base import FLOAT, Array, Numbers
from ..chain import Chain, chain_with
from ..errors import InputError, shown
from ..inputs.cells import rounding_in
from ..inputs.forms import Point, Weights
from ..inputs.states import States
from ..inputs.weights import Given, convert, normalized, read_vector
from ..kernel import Kernel
from ..model import Model
from ..size_limits import require
from ..steps.draw import Draw, NeedsNumbers
from ..steps.enumeration import enumerate_step
from .inputs import require_function

_State = TypeVar("_State", bound=Hashable)


class UserStep(Model):
    has_formula = is_trusted = False

    def __init__(
        self,
        function: Callable[[Any, Draw], Hashable],
        states: States,
        numbers: Numbers,
        target: Array | None,
    ) -> None:
        self.name = getattr(function, "__name__", "step")
        self.function, self.states, self.size = function, states, len(states)
        self.numbers, self.target = numbers, target
        self.kernel = enumerate_step(self.step, self.size, numbers, states)

    def step(self, x: int, draw: Draw) -> int:
        label = self.function(self.states.labels[x], draw)
        y = self.states.find(label)
        if y is None:
            raise InputError(
                f"the step from {self.states.place(x)} returned {shown(label)}, which is not one "
                "of the states."
            )
        return y

    def enumerate(self) -> Kernel:
        return self.kernel

    def step_work(self) -> float:
        return 10_000


def from_step(
    step: Callable[[_State, Draw], _State],
    states: Iterable[_State],
    *,
    target: Weights | None = None,
    exact: bool = False,
    at: Point = None,
) -> Chain:
    """Build the chain of your own sampler, by replaying it over every outcome of its choices.

    Parameters
    ----------
    step
        ``step(x, draw)`` returns the next state. All its randomness must come from
        ``draw.choice(weights)``, ``draw.accept(top, bottom=1)`` and ``draw.subset(items, k)``.
        If it uses fractions or symbols, so does the chain.
    states
        The labels, which may be anything hashable.
    target
        The law that the sampler is meant to have; `verify` says whether it does.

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
    labels = States(states)
    if not len(labels):
        raise InputError("states is empty.")
    require("paths", len(labels), "enumerating a step on so many states")
    kind = FLOAT
    while True:  # until the arithmetic can hold all that the step gives
        givens = [Given("step", np.ones(1, dtype=int), labels.place, kind)]
        if target is not None:
            givens.append(read_vector("target", target, labels, exact or kind > FLOAT)[0])
        numbers, (_, *masses) = convert(givens, exact, at)
        law = normalized(numbers, "target", masses[0]) if masses else None
        try:
            model = UserStep(step, labels, numbers, law)
        except NeedsNumbers as need:
            kind = need.kind
        else:
            return chain_with(model, labels, rounding_in(givens[-1].values))
