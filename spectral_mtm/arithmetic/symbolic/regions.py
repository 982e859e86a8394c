"""Regions of positive weights, and how one is split so that a polynomial has one sign on each part.

A region is the image of the open positive orthant under a substitution. Splitting it at x = b gives
three such regions, by x → b + x, x → b and x → b / (1 + x). With b another variable, this is the
method of successive difference substitution (Hou, Xu and Shao, 2009). The part on which x = b is
a region of its own, so no proof has to assume that a claim is continuous at a tie.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly

from ..base import Reals

_LOG_RANGE, _STARTS = 40, 4  # of the search for a point at which a polynomial is least
_BISECTIONS = (70, 100, 300)  # after which points are tried; the first undo the range above
_LEADING = 4  # terms of each sign, whose ratios are tried as borders
_MOST_TERMS = 30_000  # of a polynomial for which a split is guessed


class Split(NamedTuple):
    """The part of a region where `polynomial` has `sign`, and `variable` becomes top / bottom."""

    polynomial: fmpq_mpoly
    sign: int
    variable: int
    top: fmpq_mpoly
    bottom: fmpq_mpoly


def evident_sign(polynomial: fmpq_mpoly) -> int | None:
    """Return the sign that all coefficients have, if they have one."""
    if polynomial.is_zero():
        return 0
    coefficients = polynomial.coeffs()
    if coefficients[0] > 0:
        return 1 if min(coefficients) > 0 else None
    return -1 if max(coefficients) < 0 else None


def splits_at(polynomial: fmpq_mpoly) -> list[Split] | None:
    """Return the parts on which a polynomial is positive, zero and negative, if it can be solved.

    That needs a variable x for which it is A x - B, where A and B evidently have one sign.
    """
    solutions = []
    for variable, degree in enumerate(polynomial.degrees()):
        if degree == 1:
            slope, rest = polynomial.derivative(variable), -polynomial.subs({variable: 0})
            if (sign := evident_sign(slope)) and evident_sign(rest) == sign:
                solutions.append((len(slope), variable, sign, sign * rest, sign * slope))
    if not solutions:
        return None
    solutions.sort(key=lambda solution: solution[:2])
    parts = []
    for side in (1, 0, -1):
        _, variable, sign, top, bottom = next((s for s in solutions if s[2] == side), solutions[0])
        x = polynomial.context().gen(variable)
        if side == sign:
            top = top + x * bottom
        elif side:
            bottom = bottom * (1 + x)
        parts.append(Split(polynomial, side, variable, top, bottom))
    return parts


def exact_splits(polynomial: fmpq_mpoly) -> list[Split] | None:
    """Return a split after finitely many of which a polynomial has one sign on each part.

    If each term has a variable of its own, as in a linear form, two terms are compared. That
    removes one of them, and keeps the substitution a polynomial in those terms.
    """
    terms = list(polynomial.terms()) if len(polynomial) <= len(polynomial.degrees()) + 1 else []
    totals = [sum(powers) for powers in zip(*(monomial for monomial, _ in terms), strict=True)]
    own = [
        (monomial, coefficient)
        for monomial, coefficient in terms
        if any(power == total == 1 for power, total in zip(monomial, totals, strict=True))
    ]
    pair = [next((term for term in own + terms if term[1] * side > 0), None) for side in (1, -1)]
    if len(own) >= len(terms) - 1 and pair[0] and pair[1]:
        binomial = polynomial.context().from_dict(dict([pair[0], pair[1]]))
        return splits_at(binomial / binomial.term_content())
    return splits_at(polynomial)


def coefficient_splits(polynomial: fmpq_mpoly) -> list[Split] | None:
    """For A x + B, return a split that brings the signs of A and B nearer to being known."""
    parts = [
        part
        for variable, degree in enumerate(polynomial.degrees())
        if degree == 1
        for part in (polynomial.derivative(variable), polynomial.subs({variable: 0}))
    ]
    mixed = (f for part in parts for f, _ in part.factor()[1] if evident_sign(f) is None)
    return next(filter(None, map(exact_splits, sorted(mixed, key=len))), None)


def extreme_points(polynomial: fmpq_mpoly) -> list[tuple[fmpq, ...]]:
    """Return points at which a polynomial is least and greatest, relative to its terms' size."""
    from scipy.optimize import minimize
    from scipy.special import logsumexp

    powers = np.array(polynomial.monoms(), dtype=float)
    coefficients = polynomial.coeffs()
    logs = np.array([math.log(abs(int(c.p))) - math.log(int(c.q)) for c in coefficients])
    is_positive = np.array([c > 0 for c in coefficients])

    def log_ratio(point: Reals, side: int) -> tuple[float, Reals]:
        value, gradient, terms = 0.0, np.zeros_like(point), logs + powers @ point
        for sign, part in ((side, is_positive), (-side, ~is_positive)):
            total = logsumexp(terms[part])
            value += sign * total
            gradient += sign * np.exp(terms[part] - total) @ powers[part]
        return value, gradient

    starts = np.random.default_rng(0).normal(0, 2, (_STARTS, powers.shape[1]))
    bounds, options = [(-_LOG_RANGE, _LOG_RANGE)] * powers.shape[1], {"ftol": 1e-15, "gtol": 1e-12}
    points = []
    for side in (1, -1):
        runs = (
            minimize(log_ratio, start, (side,), "L-BFGS-B", True, bounds=bounds, options=options)
            for start in starts
        )
        best = np.exp(min(runs, key=lambda run: run.fun).x)
        points.append(tuple(fmpq(*value.as_integer_ratio()) for value in best.tolist()))
    return points


def across_border(
    polynomial: fmpq_mpoly, below: tuple[fmpq, ...], above: tuple[fmpq, ...]
) -> Iterator[tuple[fmpq, ...]]:
    """Yield points ever closer to a zero of a polynomial, from both of its sides, by bisection."""
    for step in range(1, _BISECTIONS[-1] + 1):
        middle = tuple((a + b) / 2 for a, b in zip(below, above, strict=True))
        below, above = (middle, above) if polynomial(*middle) < 0 else (below, middle)
        if step in _BISECTIONS:
            yield from (below, above)


def guessed_splits(polynomial: fmpq_mpoly, least: tuple[fmpq, ...]) -> list[Split] | None:
    """Split between two variables, or between two terms that are large at the least point.

    The polynomial must not be negative anywhere. The choice leaves it the fewest negative terms.
    """
    if len(polynomial) > _MOST_TERMS:
        return None

    def negative_terms(splits: list[Split]) -> int:
        count = 0
        for split in splits[::2]:
            top, _ = substituted(polynomial, split)
            count += sum(coefficient < 0 for coefficient in top.coeffs())
        return count

    candidates = filter(None, map(splits_at, _binomials(polynomial, least)))
    return min(candidates, key=negative_terms, default=None)


def _binomials(polynomial: fmpq_mpoly, least: tuple[fmpq, ...]) -> Iterator[fmpq_mpoly]:
    context = polynomial.context()
    used = [(context.gen(i), least[i]) for i, n in enumerate(polynomial.degrees()) if n > 0]
    if len({sum(monomial) for monomial in polynomial.monoms()}) > 1:
        used.append((context.constant(1), fmpq(1)))
    for (x, a), (y, b) in combinations(used, 2):
        ratio = max(a / b, b / a)
        simple = Fraction(int(ratio.p), int(ratio.q)).limit_denominator(1000)
        near = fmpq(simple.numerator, simple.denominator) ** (1 if a > b else -1)
        yield x - y
        if 1 < simple < 10**9:
            yield x - near * y
    terms = sorted(polynomial.terms(), key=lambda t: t[1] * context.term(1, t[0])(*least))
    for (a, _), (b, _) in product(terms[:_LEADING], terms[-_LEADING:]):
        if binomial := context.term(1, b) - context.term(1, a):
            yield binomial / binomial.term_content()


def substituted(polynomial: fmpq_mpoly, split: Split) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """Return a polynomial after a split's substitution, as a numerator and a denominator."""
    i, context = split.variable, polynomial.context()
    if split.bottom.is_constant():
        values = list(context.gens())
        values[i] = split.top / split.bottom
        return polynomial.compose(*values), context.constant(1)
    by_power: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for monomial, coefficient in polynomial.terms():
        by_power[monomial[i]][(*monomial[:i], 0, *monomial[i + 1 :])] = coefficient
    degree = max(by_power)
    parts = (
        context.from_dict(terms) * split.top**power * split.bottom ** (degree - power)
        for power, terms in by_power.items()
    )
    return sum(parts, context.constant(0)), split.bottom**degree
