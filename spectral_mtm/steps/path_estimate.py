"""Estimates how many runs an enumeration needs, so that a step that is too large is refused early.

The estimator is that of Knuth (1974) for the size of a backtracking tree: along a uniformly random
path, the product of the branching factors is an unbiased estimate of the number of leaves. A random
path through a loop says little, so there the rows so far are extrapolated instead.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import numpy as np

from ..advice import set_limit
from ..errors import TooLarge
from ..size_limits import limit

PROBES = 256  # random paths for one estimate
_MIN_PATHS_PER_STATE = 8  # charged in a search, so that one with no end is stopped early
# A step that preserves a parity reaches half of a product space. One that has found more than this
# share is assumed to reach all of it.
_MOST_OF_THE_SPACE = 0.55
_MAX_EXTRAPOLATION = 1e4  # a product space with more states for each one found is no guide


class PathEstimate:
    """The runs that one row needs: almost surely at least `least`, and probably `likely`."""

    def __init__(self, states: Sequence[Hashable], is_search: bool) -> None:
        self.states, self.is_search = states, is_search  # the list grows during a search
        self.least = self.likely = float(_MIN_PATHS_PER_STATE if is_search else 1)
        self._next_count = 1000.0  # the number of states at which to estimate their total again
        self.is_lower_bound = False  # whether `likely` may be far too small

    def learn_from_probes(self, tree_size: list[float]) -> None:
        least, likely = mean_bounds(tree_size)
        self._learn(least, likely, is_lower_bound=False)

    def learn_from_rows(self, paths: int, rows: int) -> None:
        """Extrapolate from `paths` runs, which covered `rows` whole rows and part of another."""
        self._learn(paths / (rows + 1) / 2, paths / max(rows, 1), is_lower_bound=not rows)

    def forget(self) -> None:
        self._learn(0, 0, is_lower_bound=True)

    def _learn(self, least: float, likely: float, is_lower_bound: bool) -> None:
        floor = _MIN_PATHS_PER_STATE if self.is_search else 1
        self.least, self.likely, self.is_lower_bound = (
            max(least, floor),
            max(likely, floor),
            is_lower_bound,
        )

    def require(self, paths: int) -> None:
        """Raise `TooLarge` if the runs so far, or the estimated total, exceed the limit."""
        count = len(self.states)
        if self.is_search and count > self._next_count:
            self._next_count, whole = 1.1 * count + 1000, _product_space_size(self.states)
            if count > _MOST_OF_THE_SPACE * whole and self.least * whole > limit("paths"):
                what = f"this step on what look like {whole:,.0f} states"
                raise too_many_paths(what, self.likely * whole, self.likely * whole)
        if max(paths, self.least * count) <= limit("paths"):
            return
        needed, what = max(paths, self.likely * count), f"this step on {count:,} states"
        if not self.is_search:
            raise too_many_paths(what, needed, None if self.is_lower_bound else needed)
        whole = _product_space_size(self.states)
        what = f"this step on the {count:,} states found so far, and there may be no end of them,"
        if whole < _MAX_EXTRAPOLATION * count and not self.is_lower_bound:
            what = f"this step on the {count:,} states found so far"
            raise too_many_paths(what, needed, max(needed, self.likely * whole))
        raise too_many_paths(what, needed, None)


def mean_bounds(tree_size: list[float]) -> tuple[float, float]:
    """Return a confident lower bound and a generous estimate for the mean of some probes."""
    values = np.array(tree_size)
    error = values.std() / math.sqrt(len(values))
    parts = min(part.mean() for part in np.array_split(values, min(4, len(values))))
    return max(values.mean() - 3 * error, parts / 4), values.mean() + error


def too_many_paths(what: str, needed: float, enough: float | None) -> TooLarge:
    """Return the error. `enough` estimates the runs of the whole enumeration, if that is known."""
    advice = f"Try {set_limit('paths', f'{100 * needed:.0e}')}, which may not be enough."
    if enough is not None:
        advice = f"{set_limit('paths', f'{2.5 * enough:.0e}')} would do."
    return TooLarge(
        f"enumerating {what} needs {'at least' if enough is None else 'about'} {needed:.3g} "
        f"replays of the step, and the limit is {limit('paths'):.3g}. {advice} Fewer states or "
        "draws need less, and executor= spreads the rows over processes."
    )


def _product_space_size(states: Sequence[Hashable]) -> float:
    """Return the size of the product of the values seen in each coordinate, or inf if unclear."""
    try:
        table = np.array(states[:: len(states) // 5000 + 1])
    except ValueError:
        return math.inf
    if table.ndim < 2 or table.dtype == object:
        return math.inf
    sizes = [len(np.unique(column)) for column in table.reshape(len(table), -1).T]
    return math.prod(map(float, sizes)) if max(sizes) < 30 else math.inf
