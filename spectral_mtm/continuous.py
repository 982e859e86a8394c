"""Rates of MTM-IS for densities. By Theorem 3 the rate is 1 - H_k(w*), which needs only the law
of the weight w under the proposal."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from .arithmetic.base import Array, Trials
from .arithmetic.cells import shown, whole_number
from .arithmetic.floats import WIDE
from .arithmetic.weights import read_vector, weights_in
from .arithmetic.wide import Wide
from .errors import InputError, NotApplicable

_ACCURACY = 1e-9
_DENORMAL = 1e-290  # densities lose their digits at arguments near the end of float64
_TAILS = 10.0 ** -np.arange(3, 300, 3)


class Rates:
    """The convergence of MTM-IS(k) on a general state space."""

    def __init__(self, gap: Wide, max_weight: Wide | None, k: int) -> None:
        self._gap, self._max_weight, self.cost = gap, max_weight, k

    def __repr__(self) -> str:
        return f"<MTM-IS({self.cost}) for densities, rate {self.rate():.6g}>"

    def max_weight(self) -> float:
        """Return w*, the supremum of π / p, which may be infinite."""
        return math.inf if self._max_weight is None else WIDE.public(self._max_weight, "w*")

    def rate(self) -> float:
        """Return 1 - H_k(w*); it is 1 when the weights are unbounded."""
        return WIDE.public(1 - self._gap)

    def gap(self) -> float:
        """Return H_k(w*)."""
        return WIDE.public(self._gap, "the gap")

    def log_gap(self) -> float:
        """Return its natural logarithm."""
        return WIDE.log(self._gap)


def from_weights(weights: Any, probabilities: Any, *, max_weight: float, k: int) -> Rates:
    """Return the rates from a quadrature of the law of w = π / p under the proposal.

    Parameters
    ----------
    weights, probabilities
        The values of w at the nodes, and the proposal's mass at each, which need no normalising.
    max_weight
        The supremum of w, which a quadrature need not reach. It may be infinite.

    Examples
    --------
    >>> round(sm.continuous.from_weights([1.5, 0.9, 0.6], [1, 1, 1], max_weight=1.5, k=2).rate(), 6)
    0.18254
    """
    k = whole_number("k", k, 1, 10**15)
    given, nodes = read_vector("weights", weights)
    chances = read_vector("probabilities", probabilities, nodes)[0]
    if given.logs or given.kind or chances.kind:
        raise InputError("a quadrature is given in floats, and its weights not as logarithms.")
    values, masses = (Wide.of(weights_in(WIDE, part, rescale=False)) for part in (given, chances))
    if not masses.sum():
        raise InputError("probabilities is all zeros.")
    if not isinstance(max_weight, int | float | np.number) or not max_weight >= 1 - _ACCURACY:
        raise InputError(
            f"max_weight must be at least 1, as w has mean 1, not {shown(max_weight)}."
        )
    if max_weight == math.inf:
        return Rates(Wide(0), None, k)
    if values.max() > max_weight * (1 + _ACCURACY):
        raise InputError(
            f"max_weight is {max_weight}, but a weight is {WIDE.public(values.max())}."
        )
    if (values * masses).sum() > 1.01 * masses.sum():
        raise InputError(
            "the weights have a mean above 1; w must be a ratio of normalised densities."
        )
    return _rates(values, masses / masses.sum(), Wide(max_weight), k)


def _rates(weights: Array, masses: Array, largest: Wide, k: int) -> Rates:
    # Beside w*, which is at least 1, a weight this small changes no digit of the sum.
    counts = (weights > 1e-20 / k) & (masses > 0)
    order = np.flatnonzero(counts)[WIDE.order(weights[counts])]
    others = Trials(weights[order], masses[order], masses[~counts].sum(), k - 1)
    gap = k * WIDE.mean_reciprocal(largest.reshape(1), [others])[0]
    return Rates(np.minimum(gap, 1.0), largest, k)


def mtm_is(target: Any, proposal: Any, *, k: int) -> Rates:
    """Return the rates of MTM-IS(k) for frozen one-dimensional scipy.stats densities.

    w* is searched for on the quantiles of both laws, out to tails of 1e-300, and then refined.
    A weight that still grows at the end of a tail is unbounded, and the rate is then 1.

    Examples
    --------
    >>> from scipy import stats
    >>> round(sm.continuous.mtm_is(stats.norm(), stats.norm(0, 2), k=2).gap(), 6)
    0.708289
    >>> sm.continuous.mtm_is(stats.t(3), stats.norm(), k=2).rate()
    1.0
    """
    k = whole_number("k", k, 1, 10**15)
    target, proposal = map(_with_quantiles, (target, proposal))
    for name, law in (("target", target), ("proposal", proposal)):
        if not all(
            hasattr(law, method) for method in ("logpdf", "cdf", "sf", "ppf", "isf", "support")
        ):
            raise InputError(f"{name} must be a frozen one-dimensional density of scipy.stats.")
        try:
            valid = np.ndim(law.support()[0]) == 0 and not np.isnan(law.support()[0])
        except TypeError:
            valid = False
        if not valid:
            raise InputError(f"{name} must be one density, with valid parameters.")
    (low, high), (left, right) = target.support(), proposal.support()
    if low < left or high > right:
        raise InputError(
            f"the target lives on ({low}, {high}), but the proposal only on ({left}, {right})."
        )
    with np.errstate(all="ignore"):
        log_largest = _log_supremum(target, proposal)
        if log_largest == math.inf:
            return Rates(Wide(0), None, k)
        largest = Wide.exp(max(log_largest, 0))
        found = _quadrature(target, proposal, largest, k, 32)
        for panels in (128, 512, 2048, 8192):
            coarse, found = found, _quadrature(target, proposal, largest, k, panels)
            if abs(coarse.log_gap() - found.log_gap()) < _ACCURACY:
                return found
    raise NotApplicable("the quadrature does not settle for these densities. Use from_weights.")


def _with_quantiles(law: Any) -> Any:
    """Give a random variable of scipy's newer kind, such as Normal(), the older method names."""
    if not hasattr(law, "icdf"):
        return law
    same = {name: getattr(law, name) for name in ("logpdf", "cdf", "support")}
    return SimpleNamespace(**same, sf=law.ccdf, ppf=law.icdf, isf=law.iccdf)


def _log_weight(target: Any, proposal: Any, x: Any) -> Any:
    top = target.logpdf(x)
    return np.where(top == -np.inf, top, top - proposal.logpdf(x))


def _points(target: Any, proposal: Any, count: int, tails: Any) -> Any:
    """Return quantiles of both laws inside the target's support, rising."""
    levels = np.concatenate([tails, np.linspace(0, 0.5, count // 2 + 1)])
    points = np.concatenate(
        [side(levels) for law in (target, proposal) for side in (law.ppf, law.isf)]
    )
    low, high = target.support()
    points = np.where(abs(points) < _DENORMAL, 0, points)
    return np.unique(points[np.isfinite(points) & (points >= low) & (points <= high)])


def _log_supremum(target: Any, proposal: Any) -> float:
    from scipy.optimize import minimize_scalar

    low, high = target.support()
    x = _points(target, proposal, 4000, _TAILS)
    centre, spread = target.ppf(0.5), target.isf(1e-6) - target.ppf(1e-6)
    doublings = 2.0 ** np.arange(1, 200)
    outward = [  # towards each end: ever further, or ever closer
        centre + side * spread * doublings if np.isinf(end) else end + (centre - end) / doublings
        for side, end in ((-1, low), (1, high))
    ]
    best = max(
        _limit(target, proposal, points[(low < points) & (points < high)]) for points in outward
    )
    x = np.unique(np.concatenate([x, *outward]))
    x, logs = _reliable(target, proposal, x[(low < x) & (x < high)])
    if best == math.inf or logs.max() == math.inf:
        return math.inf
    peaks = np.flatnonzero((logs[1:-1] >= logs[:-2]) & (logs[1:-1] >= logs[2:])) + 1
    for peak in peaks[np.argsort(-logs[peaks])[:8]]:
        middle, width = x[peak], x[peak + 1] - x[peak - 1]
        found = minimize_scalar(
            lambda t, middle=middle, width=width: (
                -_log_weight(target, proposal, middle + t * width)
            ),
            bounds=((x[peak - 1] - middle) / width, (x[peak + 1] - middle) / width),
            options={"xatol": 1e-12},
        )
        near = _log_weight(target, proposal, middle + (found.x + np.array([-1e-6, 1e-6])) * width)
        if -found.fun > near.max() + 0.01 + 1e-6 * abs(
            found.fun
        ):  # a pole, where a peak would be flat
            return math.inf
        best = max(best, -found.fun)
    return float(max(best, logs.max()))


def _reliable(target: Any, proposal: Any, x: Any) -> tuple[Any, Any]:
    """Return the points at which log w is not lost in rounding or underflow, and log w there."""
    x = x[(x == 0) | (abs(x) > _DENORMAL)]
    top, bottom = target.logpdf(x), proposal.logpdf(x)
    logs = top - bottom
    clear = np.isfinite(logs) & (
        1e-15 * np.maximum(abs(top), abs(bottom)) < 1e-9 + 1e-6 * abs(logs)
    )
    clear &= (abs(top + 725) > 25) & (
        abs(bottom + 725) > 25
    )  # some laws take the log of a denormal
    keep = clear | ((bottom == -np.inf) & (abs(top) < 700) & (abs(x) < 1e100))
    return x[keep], logs[keep]


def _limit(target: Any, proposal: Any, points: Any) -> float:
    """Return the largest log w on a way to an end of the support; infinite if it keeps rising."""
    logs = _reliable(target, proposal, points)[1]
    if len(logs) >= 2 and logs[-1] - logs[-2] > 1e-6:
        rises = np.diff(logs[-3:])
        if len(rises) < 2 or rises[1] > 0.9 * rises[0]:
            return math.inf
        return float(max(logs.max(), logs[-1] + rises[1] ** 2 / (rises[0] - rises[1])))
    return float(logs.max(initial=-math.inf))


def _quadrature(target: Any, proposal: Any, largest: Wide, k: int, panels: int) -> Rates:
    """Use Gauss-Legendre panels between quantiles of both laws, ever shorter in the tails."""
    edges = _points(target, proposal, panels, 2.0 ** -np.arange(4, 60, max(0.25, 64 / panels)))
    nodes, rule = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (1 + nodes)
    logs, density = _log_weight(target, proposal, x), proposal.logpdf(x)
    usable = (logs < np.inf) & np.isfinite(density)
    shares = Wide.exp(np.where(usable, density, -np.inf)) * rule
    filled = usable.any(axis=1)

    # The rule only shares out each panel's true mass, so that a pole cannot make it lose any.
    # The two ends, and a panel with no usable node, get their mean weight.
    offered, wanted = (_masses_between(law, edges) for law in (proposal, target))
    masses = shares[filled] / shares[filled].sum(axis=1)[:, None] * offered[1:-1][filled, None]
    lumps = np.concatenate([[True], ~filled, [True]]) & (offered > 0)
    inner = Wide.exp(np.where(usable, logs, -np.inf)[filled]).reshape(-1)
    weights = np.concatenate([inner, Wide(wanted[lumps]) / offered[lumps]])
    masses = np.concatenate([masses.reshape(-1), offered[lumps]])
    return _rates(np.minimum(weights, largest), masses / masses.sum(), largest, k)


def _masses_between(law: Any, edges: Any) -> Any:
    """Return the mass below the first edge, between each two, and above the last."""
    below, above = (
        np.concatenate([[0], law.cdf(edges), [1]]),
        np.concatenate([[1], law.sf(edges), [0]]),
    )
    return np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0)
