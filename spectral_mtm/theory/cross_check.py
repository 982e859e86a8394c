"""The transitions of a path, tested against a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arithmetic.base import Positions
from ..arithmetic.cells import shown, whole_number
from ..arithmetic.states import States
from ..arithmetic.wide import narrow
from ..chain import Chain, require_chain
from ..errors import InputError, NotApplicable
from ..kernel import Kernel
from ..size_limits import require
from ..steps.simulation import generator_from
from .report import Check

_THICK = 10  # the expected count at which Pearson's statistic can be trusted
_GROUPS = 8


def cross_check(
    chain: Chain, path: Any = None, *, steps: int = 100_000, seed: Any = None, level: float = 0.001
) -> Check:
    """Test the transitions of a path against the chain's matrix.

    An impossible move fails at once. Otherwise there are three tests, and the p-value is the
    smallest of theirs times their number: Pearson's on each row with thin cells pooled, the same
    on a few groups of rows and columns, and an exact binomial test of each move, for rare ones.

    Parameters
    ----------
    path
        The states that a sampler visited, with repeats. By default the algorithm is simulated
        for `steps` steps from `seed`.
    level
        The check fails when the p-value is below this.

    Examples
    --------
    >>> chain = sm.mtm_is([5, 3, 2], k=2)
    >>> sm.cross_check(chain, seed=0).holds
    True
    >>> sm.cross_check(chain, sm.mtm_is([5, 3, 2], k=3).simulate(100_000, seed=0)).holds
    False
    """
    model, states = require_chain(chain)._model, chain._states
    if not (isinstance(level, float) and 0 < level < 1):
        raise InputError(f"level must be a float between 0 and 1, not {shown(level)}.")
    kernel = model.kernel
    if path is not None:
        return held_against(kernel, states.positions(path, "path"), states, level)
    if not model.has_step:
        raise NotApplicable(
            "a path drawn from a matrix proves nothing about that matrix. Pass your sampler's "
            "own path."
        )
    steps, generator = whole_number("steps", steps, 1), generator_from(seed)
    require("memory", 100 * steps, f"a path of {steps} steps")
    visited = model.simulate(steps, model.draw_start(generator), generator)
    return held_against(kernel, visited, states, level)


def held_against(kernel: Kernel, path: Positions, states: States, level: float) -> Check:
    from scipy.stats import binom

    if len(path) < 2:
        raise InputError("path needs at least two states, or it has no transition to test.")
    kernel, size = kernel.approximated(), kernel.size
    rows, columns, chances = kernel.edges
    chances, keys, moves = narrow(chances), rows * size + columns, path[:-1] * size + path[1:]
    cell = np.minimum(np.searchsorted(keys, moves), len(keys) - 1)

    def name(x: int, y: int) -> str:
        return f"{shown(states.labels[x])} → {shown(states.labels[y])}"

    for time in np.flatnonzero(keys[cell] != moves)[:1]:
        move = name(path[time], path[time + 1])
        return Check("cross-check", False, f"Step {time + 1} is {move}, which is impossible.", 0.0)

    counts, visits = np.bincount(cell, minlength=len(keys)), np.bincount(path[:-1], minlength=size)
    expected = visits[rows] * chances
    tested = np.flatnonzero((visits[rows] > 0) & (np.bincount(rows)[rows] > 1))
    if not len(tested):
        return Check(
            "cross-check", True, f"All {len(moves)} moves were the only possible ones.", 1.0
        )
    seen = tested[(counts[tested] > 0) | (expected[tested] > 1)]
    law = binom(visits[rows[seen]], np.minimum(chances[seen], 1))
    tails = np.minimum(law.cdf(counts[seen]), law.sf(counts[seen] - 1))

    group = _groups(kernel, chances, visits)
    coarse = group[rows] * (_GROUPS + 1) + np.where(rows == columns, _GROUPS, group[columns])
    totals = (np.bincount(coarse, part) for part in (counts, expected))
    pooled = [
        _pearson(rows, counts, expected),
        _pearson(np.arange(coarse.max() + 1) // (_GROUPS + 1), *totals),
    ]
    p_values = [p for p in pooled if p is not None]
    p_value = min(1.0, (len(p_values) + 1) * min([2 * len(tested) * tails.min(), *p_values]))
    if not p_values and p_value >= level:
        return Check("cross-check", None, f"{len(moves)} transitions are too few to test.", p_value)
    worst = seen[np.lexsort((-abs(counts - expected)[seen], tails))[:3]]
    off = "; ".join(
        f"{name(rows[i], columns[i])} seen {counts[i]} times, expected {expected[i]:.1f}"
        for i in worst
    )
    detail = (
        f"{len(moves)} transitions give p = {p_value:.3g}, at level {level:g}. Most off: {off}."
    )
    return Check("cross-check", bool(p_value >= level), detail, float(p_value))


def _groups(kernel: Kernel, chances: Any, visits: Any) -> Positions:
    """Cut the states into groups that are visited about equally, by how readily they are entered.

    The errors of a sampler depend on the weights, so they add up within such a group.
    """
    rows, columns, _ = kernel.edges
    order = np.argsort(
        np.bincount(columns, chances * (rows != columns), kernel.size), kind="stable"
    )
    group = np.empty(kernel.size, dtype=np.int64)
    group[order] = (np.cumsum(visits[order]) - visits[order]) * _GROUPS // (visits.sum() + 1)
    return group


def _pearson(rows: Positions, counts: Any, expected: Any) -> float | None:
    """Return the p-value of Pearson's statistic, with each row's thin cells pooled; None if empty."""
    from scipy.stats import chi2

    thin = expected < _THICK
    mass = np.bincount(rows, expected * thin)
    before = np.cumsum(expected * thin) - expected * thin - (np.cumsum(mass) - mass)[rows]
    pools = np.maximum(mass // (2 * _THICK), 1).astype(np.int64)  # each then expects _THICK or more
    pool = np.clip(before // (2 * _THICK), 0, pools[rows] - 1).astype(np.int64)
    pool += (np.cumsum(pools) - pools)[rows]
    owners = np.concatenate([rows[~thin], np.repeat(np.arange(len(pools)), pools)])
    seen, due = (
        np.concatenate([part[~thin], np.bincount(pool[thin], part[thin], pools.sum())])
        for part in (counts, expected)
    )
    # What is still thin is left to the binomial test, and each row is conditioned on the rest.
    owners, seen, due = (part[due >= _THICK] for part in (owners, seen, due))
    freedom = len(owners) - len(np.unique(owners))
    if not freedom:
        return None
    due = due * np.bincount(owners, seen)[owners] / np.bincount(owners, due)[owners]
    return float(chi2.sf(((seen - due) ** 2 / np.where(due > 0, due, 1)).sum(), freedom))
