"""A user's step, which is either replayed along a walk or run with random numbers."""

from __future__ import annotations

import pickle
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TypeAlias

import numpy as np

from ..arithmetic.base import Numbers, Weight
from ..errors import note
from ..inputs.state_forms import rebuilt
from .amounts import Amounts
from .replay import Replay
from .simulation import Sample
from .walk import Run, Walk

Move: TypeAlias = Callable[[object], object]  # the step, with its randomness supplied
LawOf: TypeAlias = Callable[[Run], dict[Hashable, Weight]]


class Program(ABC):
    """A function, and the form in which it takes its states: that of `like`, or their labels."""

    longest: int  # after so many draws on one path, the step is taken to have a loop
    decimals = False  # see `Amounts`
    is_stood_in = False  # it is written for real generators, and must use none of its own
    advice: str  # for a step that does not repeat itself

    def __init__(self, function: Callable[..., object], like: object) -> None:
        self.function, self.like = function, like

    def maker(self, label: Hashable) -> Callable[[], object]:
        """Return a function that gives a fresh copy of a state."""
        state = rebuilt(label, self.like)
        if state is label:
            return lambda: label
        if isinstance(state, np.ndarray):
            return state.copy
        return partial(rebuilt, label, self.like)

    @abstractmethod
    def replayed(
        self, walk: Walk, amounts: Amounts, law: LawOf, first: Hashable
    ) -> AbstractContextManager[Move]:
        """Supply the outcomes of a walk, which will start at the state `first`."""

    @abstractmethod
    def sampled(
        self, numbers: Numbers, generator: np.random.Generator
    ) -> AbstractContextManager[Move]:
        """Supply random numbers."""


class DrawProgram(Program):
    """A step that takes a `Draw`."""

    longest = 64
    advice = (
        "It must take all its randomness from `draw`, not from a generator of its own, and keep "
        "nothing between calls."
    )

    @contextmanager
    def replayed(self, walk: Walk, amounts: Amounts, law: LawOf, first: Hashable) -> Iterator[Move]:
        draw, function, before = Replay(walk, law, amounts), self.function, _global_randomness()
        yield lambda x: function(x, draw)
        if _global_randomness() != before:
            note(
                "the global generator of random or numpy.random was used while the step ran. The "
                "matrix is right only if the step's result depends on `draw` alone."
            )

    @contextmanager
    def sampled(self, numbers: Numbers, generator: np.random.Generator) -> Iterator[Move]:
        draw = Sample(numbers, False, generator)

        def move(x: object) -> object:
            draw.begin()
            return self.function(x, draw)

        yield move


def _global_randomness() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state(legacy=False)))
