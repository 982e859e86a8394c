"""The tree of a step's random choices, walked by running the step anew for each leaf."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias, TypeVar

from ..arithmetic.base import Numbers, Weight
from ..errors import InputError

_Outcome = TypeVar("_Outcome")

# The outcomes of a choice that can happen, with the chance of each, or one chance for all.
Options: TypeAlias = tuple[Sequence[_Outcome], list[Weight] | Weight]
# A choice as it went: the question, its outcome, the chance of the path so far, the outcome's
# place among the options, the options, and the draws so far. A plain tuple is the quickest to make.
Fork: TypeAlias = tuple[object, Any, Weight, int, Options[object], int]
Run: TypeAlias = Callable[[], Hashable]  # one call of a step, from a fixed state
Pick: TypeAlias = Callable[[int], int]  # which of so many outcomes a new choice takes

_HALTED = sys.maxsize  # the depth of a run that has met a problem
_MOST_CAUGHT = 500  # draws and problems after a problem was caught, before the step is ejected


@dataclass(eq=False)
class Leaf:
    """The result of a run that is not to be merged with equal results of other runs."""

    end: Hashable
    forks: list[Fork]


class Interruption(BaseException):
    """Ends a run early. A step's `except Exception` does not catch it."""


class NotRepeatable(Interruption):
    """The same outcomes led the step somewhere else."""


class Long(Interruption):
    """A run has made more draws than `Walk.longest`."""


class Walk:
    """Gives a step the outcomes along one path, and then moves on to the next, depth first."""

    compared = ()  # see `objects`

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.one = numbers, numbers.scalar(1)
        self.forks: list[Fork] = []
        self.depth = 0  # how many of the forks the current run has passed
        self.floor = 0  # so many forks stay as they are, and count as certain
        self.longest: float = math.inf
        self.pick: Pick | None = None
        self.runs, self.is_over = 0, False
        self.effort = 0  # the units of work that `loops` has spent
        self.on_leaf: Callable[[Run, Hashable], None] | None = None
        self.on_error: Callable[[Run, Exception], None] | None = None  # of the step's own raising
        self.eject: Callable[[BaseException], None] | None = None
        self._halt: BaseException | None = None
        self._caught = 0

    def take(
        self,
        question: object,
        options: Callable[..., Options[_Outcome]],
        *arguments: object,
        draws: int = 1,
    ) -> _Outcome:
        """Return the outcome of a choice. Only a new one has its options worked out.

        Questions must be equal only if their options are.
        """
        depth = self.depth
        if depth < len(self.forks):
            fork = self.forks[depth]
            if fork[0] != question:
                self.halt(NotRepeatable())
            self.depth = depth + 1
            return fork[1]
        if self._halt is not None:
            return self._any_outcome(options, arguments)
        if self.is_over:
            raise InputError(
                "this stand-in for a generator was kept after its step was enumerated. Give the "
                "sampler a real generator again."
            )
        draws += self.forks[-1][5] if depth else 0
        if draws > self.longest:
            self.halt(Long())
        try:
            found = options(*arguments)
        except (Exception, Interruption) as problem:
            self.halt(problem)
        self._push(question, found, self.pick(len(found[0])) if self.pick else 0, draws)
        self.depth = depth + 1
        return self.forks[depth][1]

    def _any_outcome(
        self, options: Callable[..., Options[_Outcome]], arguments: tuple[object, ...]
    ) -> _Outcome:
        """Let a step that has caught a problem draw on, as in a `finally`, so that it can end."""
        problem = self._halt
        assert problem is not None
        try:
            outcomes = options(*arguments)[0]
        finally:
            self.record(problem)
        return outcomes[hash((self._caught, len(outcomes), 0)) // 7 % len(outcomes)]

    @property
    def coming(self) -> object:
        """The question of the next choice, or None if it has not been met on this path before."""
        return self.forks[self.depth][0] if self.depth < len(self.forks) else None

    def record(self, problem: BaseException) -> None:
        """Keep the first problem of a run, which `run` raises whatever the step does about it."""
        if self._halt is None:
            self._halt = problem
        self.depth, self._caught = _HALTED, self._caught + 1
        if self._caught > _MOST_CAUGHT and self.eject:
            self.eject(self._halt)

    def halt(self, problem: BaseException) -> NoReturn:
        """Record a problem, and raise it."""
        self.record(problem)
        raise problem

    def run(self, run: Run) -> Hashable:
        """Run the step along the current path, and on to a leaf."""
        self.depth = 0
        self.runs += 1
        try:
            result = run()
        except Exception as problem:
            if self.on_error and self._halt is None:
                self.on_error(run, problem)
            raise
        finally:
            if self._halt is not None:
                halt, self._halt, self._caught = self._halt, None, 0
                raise halt
        if self.depth != len(self.forks):
            raise NotRepeatable
        return result

    @property
    def reach(self) -> Weight:
        """The probability of the current path."""
        return self.forks[-1][2] if len(self.forks) > self.floor else self.one

    def advance(self) -> bool:
        """Move to the next path, if there is one."""
        forks = self.forks
        while len(forks) > self.floor:
            question, _, _, index, options, draws = forks.pop()
            if index + 1 < len(options[0]):
                self._push(question, options, index + 1, draws)
                return True
        return False

    def _push(self, question: object, options: Options[object], index: int, draws: int) -> None:
        forks, (outcomes, chances) = self.forks, options
        chance = chances[index] if isinstance(chances, list) else chances
        before = forks[-1][2] if len(forks) > self.floor else self.one
        reach = before * chance
        if type(reach) is float and reach < 1e-200:
            reach = self.numbers.widened().scalar(before) * chance
        forks.append((question, outcomes[index], reach, index, options, draws))

    @contextmanager
    def aside(
        self, forks: Sequence[Fork] = (), longest: float = math.inf, pick: Pick | None = None
    ) -> Iterator[None]:
        """Walk on from some fixed forks, and then return to where the walk was."""
        kept = self.forks, self.depth, self.floor, self.longest, self.pick
        self.forks, self.floor, self.longest, self.pick = list(forks), len(forks), longest, pick
        try:
            yield
        finally:
            self.forks, self.depth, self.floor, self.longest, self.pick = kept

    def law(self, run: Run, longest: float = math.inf) -> dict[Hashable, Weight]:
        """Return the probability of each result."""
        law: dict[Hashable, Weight] = {}
        with self.aside(longest=longest):
            while True:
                result = self.run(run)
                law[result] = law[result] + self.reach if result in law else self.reach
                if self.on_leaf:
                    self.on_leaf(run, result)
                if not self.advance():
                    return law


def chance_of(fork: Fork) -> Weight:
    """Return the probability of one choice's outcome."""
    chances = fork[4][1]
    return chances[fork[3]] if isinstance(chances, list) else chances
