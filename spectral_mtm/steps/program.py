"""`Program`, the interface for running a user's step, and its form for steps that take a `Draw`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FunctionType
from typing import TypeAlias

import numpy as np

from ..arithmetic.base import Numbers, Weight
from ..inputs.state_labels import state_from_label
from .bytecode import reads_argument
from .draw import Draw
from .generators import RealGenerator
from .number_reader import NumberReader
from .replay import UserReplay
from .simulation import Sample
from .snapshots import Snapshot
from .walk import Run, Walk

Move: TypeAlias = Callable[[object], object]  # the step, with its randomness supplied
LawOf: TypeAlias = Callable[[Run], dict[Hashable, Weight]]


class Driver(ABC):
    """Calls a step with the outcomes of a walk, and checks each run."""

    @abstractmethod
    def move(self, x: object) -> object:
        """Call the step."""

    def on_leaf(self, run: Run, end: Hashable) -> None:  # noqa: B027
        """Check the path that a run has just taken."""

    def on_error(self, run: Run, problem: Exception) -> None:  # noqa: B027
        """Check an exception from the step, and raise a more helpful one if there is one."""

    def generators(self) -> list[RealGenerator]:
        """Return any sources of randomness that only this driver can watch."""
        return []

    @abstractmethod
    def warning_for(self, generator: RealGenerator) -> str:
        """Return the warning for a step that advanced a generator, or "" to refuse the step."""

    def finish(self) -> None:  # noqa: B027
        """Raise any problem that was deferred until all other causes had been ruled out."""


class Program(ABC):
    """A user's step, which can be enumerated or simulated. `like` is an example of its states."""

    max_draws: int  # after so many draws on one path, the step is taken to have a loop
    decimals = False  # see `NumberReader`
    uses_stand_ins = False  # the step is written for real generators, which stand-ins replace
    advice: str  # for the error about a step that is not repeatable

    def __init__(self, function: Callable[..., object], like: object) -> None:
        self.function, self.like = function, like

    @property
    def caveats(self) -> list[str]:
        """Sentences on possible memory that are known before the step runs."""
        return []

    def as_given(self, label: Hashable) -> Snapshot:
        """Return the state with this label, in the same type as the user's example."""
        return Snapshot(state_from_label(label, self.like))

    @property
    def hint(self) -> str:
        """A sentence for a step that fails and never looks at its state, or else ""."""
        function = getattr(self.function, "__func__", self.function)
        position = int(function is not self.function)
        if type(function) is not FunctionType or reads_argument(function.__code__, position):
            return ""
        return (
            " The step never reads its first argument. A wrapper must put that state into the "
            "sampler before it makes the move."
        )

    @contextmanager
    def warming_up(self) -> Iterator[Move | None]:
        """Yield the step for one call with real random numbers, or None if it needs no warm-up."""
        yield None

    @abstractmethod
    def restored(self, value: object, before: object) -> object:
        """Return what a user's variable should hold afterwards, so that no stand-in stays in it."""

    @abstractmethod
    def replayed(
        self, walk: Walk, reader: NumberReader, law: LawOf
    ) -> AbstractContextManager[Driver]:
        """Return a context in which the step's draws are the choice points of a walk."""

    @abstractmethod
    def sampled(
        self, numbers: Numbers, generator: np.random.Generator
    ) -> AbstractContextManager[Move]:
        """Return a context in which the step's draws are random."""


class _DrawDriver(Driver):
    def __init__(self, function: Callable[..., object], draw: Draw) -> None:
        self.function, self.draw = function, draw

    def move(self, x: object) -> object:
        return self.function(x, self.draw)

    def warning_for(self, generator: RealGenerator) -> str:
        return (
            f"{generator.name} was used while the step ran. The matrix is right only if the "
            "step's result depends on `draw` alone."
        )


class DrawProgram(Program):
    """A step that takes a `Draw`."""

    max_draws = 64
    advice = (
        "It must take all its randomness from `draw`, not from a generator of its own, and keep "
        "nothing between calls."
    )

    def restored(self, value: object, before: object) -> object:
        return before if type(value) is UserReplay else value

    @contextmanager
    def replayed(self, walk: Walk, reader: NumberReader, law: LawOf) -> Iterator[Driver]:
        yield _DrawDriver(self.function, UserReplay(walk, law, reader))

    @contextmanager
    def sampled(self, numbers: Numbers, generator: np.random.Generator) -> Iterator[Move]:
        draw = Sample(numbers, False, generator)

        def move(x: object) -> object:
            draw.begin()
            return self.function(x, draw)

        yield move
