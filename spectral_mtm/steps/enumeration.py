"""A step replayed over every outcome of its random choices."""

from __future__ import annotations

import math
import pickle
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..arithmetic.base import Numbers, Weight
from ..errors import InputError, note
from ..inputs.states import States
from ..kernel import Kernel, SparseKernel
from ..size_limits import require, ways
from .draw import Draw, Step
from .watchdog import Watchdog

ADVICE = "matrix() uses a formula where the sampler has one; or use fewer states or trials."
_Outcome = int | tuple[int, ...]
_Question = Sequence[Any]  # the weights of a choice, the ratio of a test, or a subset's sizes
_REPLAYS = 64  # at least, to find a step with randomness of its own


@dataclass
class _Fork:
    """A choice on the current path: what was asked, and the outcomes that are left."""

    question: _Question
    rest: Iterator[tuple[_Outcome, Weight]]
    outcome: _Outcome = 0
    reach: Weight = 1  # the probability of the path up to and with this outcome


class _NotRepeatable(Exception):
    pass


class _Replay(Draw):
    """Walks the tree of outcomes depth first, by running the step anew for each leaf."""

    def __init__(self, numbers: Numbers, trusted: bool) -> None:
        super().__init__(numbers, trusted)
        self.forks: list[_Fork] = []
        self.depth = 0
        self.one = numbers.scalar(1)

    def run(self, step: Step, x: int) -> int:
        self.begin()
        self.depth = 0
        y = step(x, self)
        if self.depth != len(self.forks):
            raise _NotRepeatable
        return y

    def reach(self) -> Weight:
        return self.forks[-1].reach if self.forks else self.one

    def advance(self) -> bool:
        """Move to the next leaf, if there is one."""
        while self.forks:
            fork = self.forks.pop()
            for outcome, probability in fork.rest:
                before = self.reach()
                fork.outcome, fork.reach = outcome, before * probability
                if isinstance(fork.reach, float) and fork.reach < 1e-200:
                    fork.reach = self.numbers.widened().scalar(before) * probability
                self.forks.append(fork)
                return True
        return False

    def _ask(
        self, question: _Question, outcomes: Callable[[], Iterator[tuple[_Outcome, Weight]]]
    ) -> Any:
        if self.depth == len(self.forks):
            self.forks.append(_Fork(question, outcomes()))
            self.advance()
        fork = self.forks[self.depth]
        if not self._trusted and fork.question != question:
            raise _NotRepeatable
        self.depth += 1
        return fork.outcome

    def _choose(self, weights: Sequence[Weight]) -> int:
        def outcomes() -> Iterator[tuple[int, Weight]]:
            total = sum(weights)
            return ((index, weight / total) for index, weight in enumerate(weights) if weight)

        return int(self._ask(weights, outcomes))

    def _accept(self, ratio: Weight) -> bool:
        def outcomes() -> Iterator[tuple[bool, Weight]]:
            refuse = self.numbers.excess(self.one, ratio)
            if not refuse:
                return iter([(True, self.one)])
            accept = self.numbers.capped(ratio)
            return iter([(True, accept), (False, 1 - accept)])

        return bool(self._ask((ratio,), outcomes))

    def _subset(self, size: int, k: int) -> Sequence[int]:
        def outcomes() -> Iterator[tuple[tuple[int, ...], Weight]]:
            require("paths", ways(size, k), f"enumerating the subsets of {k} in {size}", ADVICE)
            each = self.one / math.comb(size, k)
            return ((subset, each) for subset in combinations(range(size), k))

        return tuple(self._ask((size, k), outcomes))

    def leaves_ahead(self) -> float:
        """Return how many ways the current path could have gone at its choices."""
        counts = (
            sum(map(bool, q)) if isinstance(q, list) else ways(*q) if len(q) == 2 else 1
            for q in (fork.question for fork in self.forks)
        )
        return math.prod(counts)


def enumerate_step(step: Step, size: int, numbers: Numbers, labels: States | None) -> Kernel:
    """Return the matrix of a step. `labels` marks a user's step, which is checked as it runs."""
    trusted = labels is None
    replay = _Replay(numbers, trusted)
    entries: dict[tuple[int, int], Weight] = defaultdict(int)
    paths, before = 0, trusted or _global_randomness()
    with Watchdog(active=not trusted) as watchdog:
        for x in range(size):
            try:
                while True:
                    y = replay.run(step, x)
                    paths += 1
                    watchdog.feed()
                    if not trusted:
                        _check(replay, step, x, y, paths, size)
                    entries[x, y] += replay.reach()
                    if not replay.advance():
                        break
            except _NotRepeatable:
                assert labels is not None
                raise InputError(
                    f"the step from {labels.place(x)} did not repeat itself when replayed with "
                    "the same draws. It must take all its randomness from `draw`, not from a "
                    "generator of its own, and keep nothing between calls."
                ) from None
    if not trusted and _global_randomness() != before:
        note(
            "the global generator of random or numpy.random was used while the step ran. The "
            "matrix is right only if the step's result depends on `draw` alone."
        )
    rows, columns = np.array(list(entries)).T
    values = numbers.gathered(np.fromiter(entries.values(), object, len(entries)))
    kernel = SparseKernel(numbers, size, rows, columns, values)
    kernel.tolerance = max(kernel.tolerance, 8 * replay.precision)
    return kernel


def _check(replay: _Replay, step: Step, x: int, y: int, paths: int, size: int) -> None:
    """Hold a user's step to the limit on paths, and replay it to see that it repeats itself."""
    # A path of many forks can be one branch of a thin tree, so the forecast is given slack.
    forecast = replay.leaves_ahead() * size if paths == 2000 else 0
    require("paths", max(paths, forecast // 4), "enumerating this step", ADVICE)
    for _ in range(_REPLAYS if paths <= 16 else paths < 2000 or paths % 7 == 0):
        if replay.run(step, x) != y:
            raise _NotRepeatable


def _global_randomness() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state(legacy=False)))
