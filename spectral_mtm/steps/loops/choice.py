"""Chooses between walking every path of a step and merging its subtrees.

A run that stops at a checkpoint costs tens of plain ones. So a step is walked plainly until its
tree turns out to be deep or large, and the merging of a shallow tree is given up if it does not
pay.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ...errors import TooLarge
from ...size_limits import limit
from ..walk import DRAWS, OPTIONS, Run, TooManyDraws, Walk
from .absorption import Law
from .graph import CheckpointGraph

_FEW_DRAWS, _FEW_PATHS = 6, 2e5  # a tree is small if it has no more draws, and paths in all rows
_MIN_TRIAL = 2000  # runs for which merging is always tried
_RUNS_PER_MERGE = 20  # and it is given so many more for each merge
_SHARE = 0.01  # but no more than this share of the plain paths, if those are within the limit


class _ChangeMethod(BaseException):
    pass


class Enumerator:
    """Computes laws of one step. `count_states` says how many rows there are at least."""

    def __init__(
        self,
        walk: Walk,
        step: object,
        max_draws: float,
        on_progress: Callable[[], None],
        before_run: Callable[[], None] = lambda: None,
        count_states: Callable[[], int] = lambda: 1,
    ) -> None:
        self.walk, self.max_draws, self.count_states = walk, max_draws, count_states
        self.graph = CheckpointGraph(walk, step, on_progress, self._before_merging_run)
        self.is_merging = False
        self._before_run = before_run
        self._tree_size: float | None = None  # of the plain tree that made us try merging

    def law(self, run: Run) -> Law:
        """Return the probability of each result."""
        while True:
            try:
                return self.graph.law(run) if self.is_merging else self._plain_law(run)
            except _ChangeMethod:
                self.is_merging = not self.is_merging
            except TooLarge as problem:
                if name := self.graph.seen.opaque:
                    problem.args = (
                        f"{problem} Runs cannot be merged, as `{name}` cannot be read.",
                    )
                raise

    def _plain_law(self, run: Run) -> Law:
        try:
            return self.walk.law(run, min(self.max_draws, limit("draws")), self._after_plain_paths)
        except TooManyDraws:
            self._tree_size = math.inf
        raise _ChangeMethod

    def _after_plain_paths(self, paths: int) -> None:
        if self._tree_size is not None:
            return
        choices = self.walk.choices  # of the next path, as far as it is known
        size = max(paths, math.prod(float(len(choice[OPTIONS][0])) for choice in choices))
        draws = choices[-1][DRAWS]
        if draws > _FEW_DRAWS or (draws > 1 and size * self.count_states() > _FEW_PATHS):
            self._tree_size = size
            raise _ChangeMethod

    def _before_merging_run(self) -> None:
        assert self._tree_size is not None
        extra_runs, plain = self.graph.runs - _MIN_TRIAL, self._tree_size * self.count_states()
        if plain < math.inf and (
            extra_runs > _RUNS_PER_MERGE * self.graph.merges
            or (plain < limit("paths") and extra_runs > _SHARE * plain)
        ):
            raise _ChangeMethod
        self._before_run()
