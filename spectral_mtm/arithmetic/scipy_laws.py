"""Frozen scipy.stats discrete laws as tables of weights."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError
from ..size_limits import require
from .cells import fraction


def tabulate(name: str, law: Any, exact: bool) -> tuple[Any, Any, bool]:
    """Return a law's states, its weights, and whether those are logarithms."""
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):  # made from a list of values
        shift = law.support()[0] - family.xk[0]
        return (family.xk + shift).tolist(), family.pk, False
    try:
        low, high = map(float, law.support())
    except TypeError:
        raise InputError(f"{name} must be one frozen law, such as binom(10, 0.3).") from None
    if math.isnan(low):
        raise InputError(f"{name} is a scipy.stats law with invalid parameters.")
    if math.isinf(high - low):
        raise InputError(f"{name} has infinite support. Give its weights on a finite range.")
    require("memory", 100 * (high - low), f"a table of {name}")
    points = low + np.arange(int(high - low) + 1)
    states = range(int(low), int(high) + 1) if low.is_integer() else points.tolist()
    if exact:
        return states, _exact_weights(name, law, len(points)), False
    masses = law.pmf(points)
    return (states, masses, False) if masses.min() > 1e-290 else (states, law.logpmf(points), True)


def _exact_weights(name: str, law: Any, size: int) -> list[Any]:
    """scipy's masses are rounded, so exact ones come from the law's own formula."""
    family = getattr(getattr(law, "dist", None), "name", "this law")
    if family == "randint":
        return [1] * size
    if family not in ("binom", "bernoulli", "hypergeom"):
        raise InputError(
            f"scipy gives only rounded masses for {name} ({family}), so they cannot be made "
            "exact. Give the weights as fractions."
        )
    require("work", size**3, f"an exact table of {name}")
    shapes = dict(zip(law.dist.shapes.split(", "), law.args, strict=False)) | law.kwds
    if family == "hypergeom":
        total, good, drawn = (int(shapes[key]) for key in "MnN")
        counts = range(max(0, drawn + good - total), min(good, drawn) + 1)
        return [math.comb(good, x) * math.comb(total - good, drawn - x) for x in counts]
    n, p = size - 1, Fraction(fraction(shapes["p"]))
    return [math.comb(n, x) * p**x * (1 - p) ** (n - x) for x in range(size)]
