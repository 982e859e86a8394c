"""A density of scipy.stats, old style or new, as plain functions of arrays."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Reals = NDArray[np.float64]
Function = Callable[[Reals], Reals]

DENORMAL = 1e-290  # densities lose their digits at arguments near the end of float64


class Density(NamedTuple):
    """Each function gives NaN where scipy fails."""

    low: float
    high: float
    log: Function
    below: Function
    above: Function
    from_below: Function  # the inverse of `below`
    from_above: Function

    def quantiles(self, levels: Reals) -> Reals:
        return np.concatenate([self.from_below(levels), self.from_above(levels)])

    def masses_between(self, edges: Reals) -> Reals:
        """Return the mass below the first edge, between each two, and above the last."""
        below = np.concatenate([[0], self.below(edges), [1]])
        above = np.concatenate([[1], self.above(edges), [0]])
        return np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0)


def read_density(name: str, law: Any) -> Density:
    from scipy import stats

    methods = ["ccdf", "icdf", "iccdf"] if hasattr(law, "icdf") else ["sf", "ppf", "isf"]
    methods = ["logpdf", "cdf", *methods]
    if not all(hasattr(law, method) for method in [*methods, "support"]):
        raise InputError(f"{name} must be a frozen one-dimensional density of scipy.stats.")
    try:
        low, high = np.array(law.support(), dtype=float).reshape(2).tolist()
    except (TypeError, ValueError):
        low = math.nan
    if math.isnan(low):
        raise InputError(f"{name} must be one density, with valid parameters.")
    if hasattr(law, "pmf") and law.pmf(law.median()) > 0:
        raise InputError(f"{name} is a discrete law and has no density. Use sm.mtm_is for it.")
    density = Density(low, high, *(_guarded(getattr(law, method)) for method in methods))
    if isinstance(getattr(law, "dist", None), type(stats.vonmises)) and math.isinf(low):
        return _on_the_circle(name, density)
    return density


def _guarded(method: Function) -> Function:
    def function(x: Reals) -> Reals:
        try:
            with warnings.catch_warnings(action="ignore"):
                return np.asarray(method(x), dtype=float)
        except (ArithmeticError, RuntimeError, ValueError):  # one bad point spoils a whole array
            if x.size == 1:
                return np.full(x.shape, np.nan)
            halves = np.array_split(x.reshape(-1), 2)
            return np.concatenate([function(half) for half in halves]).reshape(x.shape)

    return function


def _on_the_circle(name: str, periodic: Density) -> Density:
    """Keep one turn of von Mises's density, which scipy repeats along the whole line."""
    start, end = periodic.below(np.array([-math.pi, math.pi]))
    if abs(end - start - 1) > 1e-9:
        raise InputError(f"{name} is a law on the circle, so its scale must be 1.")

    def below(x: Reals) -> Reals:
        return periodic.below(x) - start

    def from_below(levels: Reals) -> Reals:
        grid = np.linspace(-math.pi, math.pi, 20_001)  # quantiles only place points
        return np.interp(levels, below(grid), grid)

    return Density(
        -math.pi,
        math.pi,
        periodic.log,
        below,
        lambda x: 1 - below(x),
        from_below,
        lambda levels: from_below(1 - levels),
    )


def shared_points(target: Density, proposal: Density, count: int, tails: Reals) -> Reals:
    """Return quantiles of both laws inside the target's support, rising."""
    levels = np.concatenate([tails, np.linspace(0, 0.5, count // 2 + 1)])
    points = np.concatenate([target.quantiles(levels), proposal.quantiles(levels)])
    points = np.where(abs(points) < DENORMAL, 0, points)
    return np.unique(points[np.isfinite(points) & (points >= target.low) & (points <= target.high)])
