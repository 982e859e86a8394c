"""Continuous distributions, each as the quantile function of a uniform number.

A comparison of such a draw with a number is one of the uniform number with the distribution
function there. The functions are scipy's, and each tail is computed by itself to keep its digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from ...arithmetic.base import Weight, as_exact
from ...errors import InputError, NotApplicable
from ...tolerances import EPSILON
from ..number_reader import NumberReader

Standard: TypeAlias = tuple[Any, ...]  # the name of a law in scipy.stats, and then its shapes
NORMAL: Standard = ("norm",)
_QUADRATURE_ERROR = 1.5e-8  # scipy's tolerance where it integrates a density


class Distribution(NamedTuple):
    """The law of `loc + scale * z`, or with `is_log` of its exponential, for a standard z."""

    standard: Standard
    loc: Any = 0
    scale: Any = 1
    is_log: bool = False


def _triangular(low: float, mode: float, high: float) -> Distribution:
    return Distribution(
        ("triang", (mode - low) / (high - low) if high != low else 0), low, high - low
    )


# Each function has the parameters of the method that it is named for.
OF_NUMPY: dict[str, Callable[..., Distribution]] = {
    "beta": lambda a, b: Distribution(("beta", a, b)),
    "chisquare": lambda df: Distribution(("chi2", df)),
    "f": lambda dfnum, dfden: Distribution(("f", dfnum, dfden)),
    "gamma": lambda shape, scale=1: Distribution(("gamma", shape), 0, scale),
    "laplace": lambda loc=0, scale=1: Distribution(("laplace",), loc, scale),
    "logistic": lambda loc=0, scale=1: Distribution(("logistic",), loc, scale),
    "lognormal": lambda mean=0, sigma=1: Distribution(NORMAL, mean, sigma, is_log=True),
    "noncentral_chisquare": lambda df, nonc: Distribution(("ncx2", df, nonc)),
    "noncentral_f": lambda dfnum, dfden, nonc: Distribution(("ncf", dfnum, dfden, nonc)),
    "normal": lambda loc=0, scale=1: Distribution(NORMAL, loc, scale),
    "pareto": lambda a: Distribution(("lomax", a)),
    "power": lambda a: Distribution(("powerlaw", a)),
    "rayleigh": lambda scale=1: Distribution(("rayleigh",), 0, scale),
    "standard_cauchy": lambda: Distribution(("cauchy",)),
    "standard_gamma": lambda shape: Distribution(("gamma", shape)),
    "standard_normal": lambda: Distribution(NORMAL),
    "standard_t": lambda df: Distribution(("t", df)),
    "triangular": lambda left, mode, right: _triangular(left, mode, right),
    "wald": lambda mean, scale: Distribution(("invgauss", mean / scale), 0, scale),
    "weibull": lambda a: Distribution(("weibull_min", a)),
}
OF_PYTHON: dict[str, Callable[..., Distribution]] = {
    "betavariate": lambda alpha, beta: Distribution(("beta", alpha, beta)),
    "gammavariate": lambda alpha, beta: Distribution(("gamma", alpha), 0, beta),
    "gauss": lambda mu=0, sigma=1: Distribution(NORMAL, mu, sigma),
    "lognormvariate": lambda mu, sigma: Distribution(NORMAL, mu, sigma, is_log=True),
    "normalvariate": lambda mu=0, sigma=1: Distribution(NORMAL, mu, sigma),
    "paretovariate": lambda alpha: Distribution(("pareto", alpha)),
    "triangular": lambda low=0, high=1, mode=None: _triangular(
        low, (low + high) / 2 if mode is None else mode, high
    ),
    "weibullvariate": lambda alpha, beta: Distribution(("weibull_min", beta), 0, alpha),
}


def quantile(standard: Standard, below: float, above: float) -> float:
    """Return the value that has these probabilities on its two sides."""
    if standard == NORMAL:
        from scipy.special import ndtri

        return float(ndtri(below) if below < above else -ndtri(above))
    law, shapes = _law(standard)
    return float(law.ppf(below, *shapes) if below < above else law.isf(above, *shapes))


def tails(reader: NumberReader, standard: Standard, value: Weight) -> tuple[Weight, Weight]:
    """Return the probabilities below and above a value."""
    if reader.numbers.exact:
        if standard != NORMAL:
            raise NotApplicable(f"a draw of {standard[0]} has no exact probabilities. Use floats.")
        import sympy

        exact = as_exact(reader.numbers).expression(value)
        below = reader.formula((1 + sympy.erf(exact / sympy.sqrt(2))) / 2)
        return below, 1 - below
    if standard == NORMAL:
        from scipy.special import log_ndtr, ndtr

        def tail(z: float) -> Weight:
            return float(ndtr(z)) if z > -30 else _tiny(reader, float(log_ndtr(z)))

        return tail(float(value)), tail(-float(value))
    law, shapes = _law(standard)
    below, above = float(law.cdf(float(value), *shapes)), float(law.sf(float(value), *shapes))
    if math.isnan(below + above):
        raise InputError(f"scipy gives no distribution function for {standard[0]}{tuple(shapes)}.")
    if "_cdf" not in vars(type(law)):
        reader.absolute_error = max(reader.absolute_error, _QUADRATURE_ERROR)
    elif "_sf" not in vars(type(law)):  # it is 1 - cdf
        reader.absolute_error = max(reader.absolute_error, EPSILON)
    return below, above


def _tiny(reader: NumberReader, log: float) -> Weight:
    return reader.exponential(log) if log > -1e9 else 0.0


def _law(standard: Standard) -> tuple[Any, list[float]]:
    from scipy import stats

    return getattr(stats, standard[0]), [float(shape) for shape in standard[1:]]
