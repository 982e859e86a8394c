"""Enumerates the random choices of a step by depth-first search with replay.

The choices form a tree, with a path for each sequence of outcomes. A Python call cannot be resumed
twice, so the step is run from the start for each path: recorded choices are replayed, and a new one
takes its first outcome. Backtracking then moves the last choice that has outcomes left to its next.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any, Final, NoReturn, TypeAlias, TypeVar

from ..arithmetic.base import Numbers, Weight
from ..errors import InputError

_Outcome = TypeVar("_Outcome")

# The possible outcomes of a choice, with a list of their probabilities or one that all share.
Options: TypeAlias = tuple[Sequence[_Outcome], list[Weight] | Weight]
# A recorded choice. One is made for every node of the tree, so it is a plain tuple for speed.
ChoicePoint: TypeAlias = tuple[object, Any, Weight, int, Options[object], int]
REQUEST: Final = 0  # identifies what was drawn, to check that a replay asks for the same
OUTCOME: Final = 1
PATH_PROBABILITY: Final = 2  # of the path up to and including this choice
INDEX: Final = 3  # of the outcome among the options
OPTIONS: Final = 4
DRAWS: Final = 5  # the number of draws on the path so far
Run: TypeAlias = Callable[[], Hashable]  # one call of a step, from a fixed state
PickIndex: TypeAlias = Callable[[int], int]  # picks the outcome of a new choice, given their number

NEAR_UNDERFLOW = 1e-200  # a smaller probability is given an extended exponent
_ABORTED = sys.maxsize - 1  # the depth of a run that has been aborted
_REPORT_EVERY = 512  # paths
_MAX_CAUGHT = 500  # draws and errors after the step caught an abort, before it is forced to exit


@dataclass(eq=False)
class Leaf:
    """The result of a run that is not to be merged with equal results of other runs."""

    end: Hashable
    choices: list[ChoicePoint]


class Interruption(BaseException):
    """Ends a run early. A step's `except Exception` does not catch it."""


class NotRepeatable(Interruption):
    """A replay with the same outcomes made other draws, or gave another result."""


class TooManyDraws(Interruption):
    """A run has made more draws than `Walk.max_draws`."""


class Walk:
    """A depth-first walk over the tree of a step's choices. `choices` is the current path."""

    tracked_attributes = ()  # see `reachability`

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.one = numbers, numbers.scalar(1)
        self.choices: list[ChoicePoint] = []
        self.depth = 0  # how many of the choices the current run has replayed
        self.prefix_length = 0  # so many choices are fixed, and probabilities are given them
        self.max_draws: float = math.inf
        self.pick_index: PickIndex | None = None
        self.runs, self.is_closed = 0, False
        self.watch_from = sys.maxsize  # `watcher` is called before each choice from this depth on
        self.watcher: Callable[[], None] = lambda: None
        self.on_leaf: Callable[[Run, Hashable], None] | None = None
        self.on_error: Callable[[Run, Exception], None] | None = None  # if the step itself raises
        self.force_exit: Callable[[BaseException], None] | None = None
        self._problem: BaseException | None = None
        self._caught = 0

    def take(
        self,
        request: object,
        options: Callable[..., Options[_Outcome]],
        *arguments: object,
        draws: int = 1,
    ) -> _Outcome:
        """Return the outcome of the next choice. `options(*arguments)` is called only if it is new.

        Two requests may be equal only if their options are.
        """
        depth = self.depth
        if depth >= self.watch_from and self._problem is None:
            self.watcher()
        if depth < len(self.choices):
            choice = self.choices[depth]
            if choice[REQUEST] != request:
                self.abort(NotRepeatable())
            self.depth = depth + 1
            return choice[OUTCOME]
        if self._problem is not None:
            return self._arbitrary_outcome(options, arguments)
        if self.is_closed:
            raise InputError(
                "this stand-in for a generator was kept after its step was enumerated. Give the "
                "sampler a real generator again."
            )
        draws += self.choices[-1][DRAWS] if depth else 0
        if draws > self.max_draws:
            self.abort(TooManyDraws())
        try:
            found = options(*arguments)
        except (Exception, Interruption) as problem:
            self.abort(problem)
        self._push(request, found, self.pick_index(len(found[0])) if self.pick_index else 0, draws)
        self.depth = depth + 1
        return self.choices[depth][OUTCOME]

    def _arbitrary_outcome(
        self, options: Callable[..., Options[_Outcome]], arguments: tuple[object, ...]
    ) -> _Outcome:
        """Give pseudo-random outcomes to a step that has caught an abort, so that it can end."""
        problem = self._problem
        assert problem is not None
        try:
            outcomes = options(*arguments)[0]
        finally:
            self.record(problem)
        return outcomes[hash((self._caught, len(outcomes), 0)) // 7 % len(outcomes)]

    @property
    def next_request(self) -> object:
        """The request of the next recorded choice, or None if the next choice is new."""
        return self.choices[self.depth][REQUEST] if self.depth < len(self.choices) else None

    def record(self, problem: BaseException) -> None:
        """Record the first problem of a run, which `run` raises even if the step catches it."""
        if self._problem is None:
            self._problem = problem
        self.depth, self._caught = _ABORTED, self._caught + 1
        if self._caught > _MAX_CAUGHT and self.force_exit:
            self.force_exit(self._problem)

    def abort(self, problem: BaseException) -> NoReturn:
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
            if self.on_error and self._problem is None:
                self.on_error(run, problem)
            raise
        finally:
            if self._problem is not None:
                first, self._problem, self._caught = self._problem, None, 0
                raise first
        if self.depth != len(self.choices):
            raise NotRepeatable
        return result

    @property
    def probability(self) -> Weight:
        """The probability of the current path."""
        if len(self.choices) > self.prefix_length:
            return self.choices[-1][PATH_PROBABILITY]
        return self.one

    def backtrack(self) -> bool:
        """Move to the next path, and return whether there was one."""
        choices = self.choices
        while len(choices) > self.prefix_length:
            request, _, _, index, options, draws = choices.pop()
            if index + 1 < len(options[0]):
                self._push(request, options, index + 1, draws)
                return True
        return False

    def _push(self, request: object, options: Options[object], index: int, draws: int) -> None:
        choices, (outcomes, chances) = self.choices, options
        chance = chances[index] if isinstance(chances, list) else chances
        before = choices[-1][PATH_PROBABILITY] if len(choices) > self.prefix_length else self.one
        probability = before * chance
        if type(probability) is float and probability < NEAR_UNDERFLOW:
            probability = self.numbers.widened().scalar(before) * chance
        choices.append((request, outcomes[index], probability, index, options, draws))

    @contextmanager
    def from_prefix(
        self,
        choices: Sequence[ChoicePoint] = (),
        max_draws: float = math.inf,
        pick_index: PickIndex | None = None,
    ) -> Iterator[None]:
        """Walk the subtree below some fixed choices, and restore the current path afterwards."""
        path = self.choices, self.depth, self.prefix_length
        settings = self.max_draws, self.pick_index, self.watch_from, self.watcher
        self.choices, self.prefix_length = list(choices), len(choices)
        self.max_draws, self.pick_index, self.watch_from = max_draws, pick_index, sys.maxsize
        try:
            yield
        finally:
            self.choices, self.depth, self.prefix_length = path
            self.max_draws, self.pick_index, self.watch_from, self.watcher = settings

    def law(
        self,
        run: Run,
        max_draws: float = math.inf,
        on_paths: Callable[[int], None] | None = None,
    ) -> dict[Hashable, Weight]:
        """Return the probability of each result. `on_paths` is told their count now and then."""
        law: dict[Hashable, Weight] = {}
        with self.from_prefix(max_draws=max_draws):
            for paths in count(1):
                result = self.run(run)
                law[result] = law[result] + self.probability if result in law else self.probability
                if self.on_leaf:
                    self.on_leaf(run, result)
                if not self.backtrack():
                    break
                if on_paths and not paths % _REPORT_EVERY:
                    on_paths(paths)
        return law


def probability_of(choice: ChoicePoint) -> Weight:
    """Return the probability of one choice's outcome."""
    _, chances = choice[OPTIONS]
    return chances[choice[INDEX]] if isinstance(chances, list) else chances
