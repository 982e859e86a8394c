"""The transitions of a path, tested against a matrix."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arithmetic.base import Positions
from ..arithmetic.cells import shown, whole_number
from ..arithmetic.states import States
from ..arithmetic.wide import narrow
from ..chain import Chain, require_chain
from ..errors import InputError, NotApplicable
from ..kernel import Kernel, locate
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
    smallest of theirs times their number: Pearson's, with states and thin cells pooled; a
    likelihood ratio over all cells, which is valid however thin they are; and a binomial test of
    each move, for rare ones.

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
        return _held_against(kernel, states.positions(path, "path")[None], states, level)
    if not model.has_step:
        raise NotApplicable(
            "a path drawn from a matrix proves nothing about that matrix. Pass your sampler's "
            "own path."
        )
    steps, generator = whole_number("steps", steps, 1), generator_from(seed)
    require("memory", 100 * steps, f"a path of {steps} steps")
    return simulated(model, kernel, states, steps, generator, level)


def simulated(
    model: Any, kernel: Kernel, states: States, steps: int, generator: Any, level: float
) -> Check:
    """Test one long run; if that sticks, test short ones from states drawn uniformly."""
    path = model.simulate(steps, model.draw_start(generator), generator)
    check = _held_against(kernel, path[None], states, level)
    if check.holds is None and steps >= 1000:
        starts = generator.integers(kernel.size, size=min(steps // 10, 2000)).tolist()
        runs = [model.simulate(steps // len(starts), start, generator) for start in starts]
        check = _held_against(kernel, np.array(runs), states, level)
        return replace(check, detail=f"One run stuck, so {len(runs)} were made. {check.detail}")
    return check


def _held_against(kernel: Kernel, runs: Positions, states: States, level: float) -> Check:
    from scipy.stats import binom

    before, after = runs[:, :-1].ravel(), runs[:, 1:].ravel()
    if not len(before):
        raise InputError("path needs at least two states, or it has no transition to test.")
    kernel, size = kernel.approximated(), kernel.size
    rows, columns, chances = kernel.edges
    chances, cell = narrow(chances), locate(rows, columns, size, before, after)

    def name(x: int, y: int) -> str:
        return f"{shown(states.labels[x])} → {shown(states.labels[y])}"

    for time in np.flatnonzero(cell < 0)[:1]:
        move = name(before[time], after[time])
        return Check("cross-check", False, f"Step {time + 1} is {move}, which is impossible.", 0.0)

    counts, visits = np.bincount(cell, minlength=len(rows)), np.bincount(before, minlength=size)
    expected = visits[rows] * chances
    tested = np.flatnonzero((visits[rows] > 0) & (np.bincount(rows)[rows] > 1))
    if not len(tested):
        return Check(
            "cross-check", True, f"All {len(cell)} moves were the only possible ones.", 1.0
        )
    seen = tested[(counts[tested] > 0) | (expected[tested] > 1)]
    law = binom(visits[rows[seen]], np.minimum(chances[seen], 1))
    tails = np.minimum(law.cdf(counts[seen]), law.sf(counts[seen] - 1))

    group = _groups(kernel, chances, visits)
    coarse = group[rows] * (_GROUPS + 1) + np.where(rows == columns, _GROUPS, group[columns])
    shape = (_GROUPS, _GROUPS + 1)
    pooled = _pearson(
        *(np.bincount(coarse, part, np.prod(shape)).reshape(shape) for part in (counts, expected))
    )
    p_values = [2 * len(tested) * tails.min(), _likelihood_ratio(counts, chances, visits), pooled]
    p_value = min(1.0, 3 * min(p for p in p_values if p is not None))
    if pooled is None and p_value >= level:
        detail = f"{(before != after).sum()} moves in {len(cell)} steps are too few to test."
        return Check("cross-check", None, detail, float(p_value))
    worst = seen[np.lexsort((-abs(counts - expected)[seen], tails))[:3]]
    off = "; ".join(
        f"{name(rows[i], columns[i])} seen {counts[i]} times, expected {expected[i]:.1f}"
        for i in worst
    )
    detail = f"{len(cell)} transitions give p = {p_value:.3g}, at level {level:g}. Most off: {off}."
    return Check("cross-check", bool(p_value >= level), detail, float(p_value))


def _groups(kernel: Kernel, chances: Any, visits: Any) -> Positions:
    """Cut the states into groups that are visited about equally, by how readily they are entered.

    The errors of a sampler depend on the weights, so they add up within such a group.
    """
    if kernel.size <= _GROUPS:
        return np.arange(kernel.size)
    rows, columns, _ = kernel.edges
    order = np.argsort(
        np.bincount(columns, chances * (rows != columns), kernel.size), kind="stable"
    )
    group = np.empty(kernel.size, dtype=np.int64)
    group[order] = (np.cumsum(visits[order]) - visits[order]) * _GROUPS // (visits.sum() + 1)
    return group


def _pearson(counts: Any, expected: Any) -> float | None:
    """Return the p-value of a table whose rows have fixed totals; None if it is all too thin."""
    from scipy.stats import chi2

    statistic, freedom = 0.0, 0
    for seen, due in zip(counts, expected, strict=True):
        order = np.argsort(due)
        # Pool the thinnest cells, until they and every other cell are thick enough.
        thin = max(np.searchsorted(due[order].cumsum(), _THICK) + 1, (due < _THICK).sum())
        if thin < len(due):
            cuts = [0, *range(thin, len(due))]
            seen, due = (np.add.reduceat(part[order], cuts) for part in (seen, due))
            statistic, freedom = statistic + ((seen - due) ** 2 / due).sum(), freedom + len(due) - 1
    return float(chi2.sf(statistic, freedom)) if freedom else None


def _likelihood_ratio(counts: Any, chances: Any, visits: Any) -> float:
    """Return a p-value against rows that are Dirichlet draws around the matrix's own.

    Pearson's statistic on many thin rows is biased, as a row is visited more when the chain
    happens to stay. This ratio is a martingale of mean 1, so Markov's inequality bounds it.
    """
    from scipy.special import gammaln, logsumexp

    def rising(start: Any, n: Any) -> Any:  # log of start (start + 1) ... over start ** n
        return (gammaln(start + n) - gammaln(start + 1) - (n - 1) * np.log(start)).sum()

    again, often = counts > 1, visits[visits > 1]
    shares = np.maximum(chances[again], 1e-300)
    logs = [rising(c * shares, counts[again]) - rising(c, often) for c in 2.0 ** np.arange(20)]
    return float(np.exp(min(np.log(len(logs)) - logsumexp(logs), 0)))
