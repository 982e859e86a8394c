"""Prove the sign of a polynomial on a polyhedron, which linear inequalities define.

The certificate is a Handelman representation (Handelman, 1988): a sum of products of the linear
forms, with coefficients of one sign. Only a simple kind is searched for, in which the forms are a
basis, so that a change of coordinates finds the coefficients with no linear program.
"""

from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly

from ...size_limits import count_subsets
from .intervals import only_variable, sign_where, univariate
from .ratio import ring

# The search gives up beyond these, as the caller can still read the sign at its point.
_MOST_BASES = 120
_MOST_DEGREE = 300  # in one variable
_MOST_MONOMIALS = 5000


class SignCondition(NamedTuple):
    """The statement polynomial > 0, or polynomial >= 0."""

    polynomial: fmpq_mpoly
    strict: bool


def proved_sign(polynomial: fmpq_mpoly, facts: Sequence[SignCondition]) -> tuple[int, bool] | None:
    """Return the sign that the facts give a polynomial, and whether it is strict; else None.

    In one variable the real roots decide. Otherwise linear facts are taken as new coordinates. If
    the polynomial's coefficients then have one sign, so has the polynomial. A failure proves
    nothing.
    """
    for fact in sorted(facts, key=lambda fact: not fact.strict):
        if fact.polynomial in (polynomial, -polynomial):
            return (1 if fact.polynomial == polynomial else -1), fact.strict
    if (variable := only_variable([polynomial])) is not None:
        own = [fact for fact in facts if only_variable([fact.polynomial]) == variable]
        bounds = [(univariate(fact.polynomial, variable), fact.strict) for fact in own]
        if polynomial.total_degree() <= _MOST_DEGREE and (
            known := sign_where(univariate(polynomial, variable), bounds)
        ):
            return known
    linear = [fact for fact in facts if fact.polynomial.total_degree() == 1]
    used = _variables(polynomial)
    for _ in linear:
        used = used.union(*(v for f in linear if (v := _variables(f.polynomial)) & used))
    linear = [fact for fact in linear if _variables(fact.polynomial) & used]
    variables, degree = sorted(used), int(polynomial.total_degree())
    size = len(variables) + 1
    if count_subsets(degree + size - 1, degree) > _MOST_MONOMIALS:
        return None

    def homogeneous(p: fmpq_mpoly, degree: int) -> dict[tuple[int, ...], fmpq]:
        return {(*(m[v] for v in variables), degree - sum(m)): c for m, c in p.terms()}

    space = ring(size)
    form = space.from_dict(homogeneous(polynomial, degree))
    axes = [tuple(int(i == j) for j in range(size)) for i in range(size)]
    rows = [([homogeneous(f.polynomial, 1).get(a, 0) for a in axes], f.strict) for f in linear]
    weak = None
    for chosen in islice(combinations([*rows[::-1], (list(axes[-1]), True)], size), _MOST_BASES):
        change = fmpq_mat([row for row, _ in chosen])
        if not change.det():
            continue
        inverse = change.inv().tolist()
        terms = form.compose(*(space.from_dict(dict(zip(axes, r, strict=True))) for r in inverse))
        signs = {1 if coefficient > 0 else -1 for coefficient in terms.coeffs()}
        if len(signs) == 1:
            weak = signs.pop(), False
            may_vanish = [i for i, (_, strict) in enumerate(chosen) if not strict]
            if any(not any(monomial[i] for i in may_vanish) for monomial in terms.monoms()):
                return weak[0], True
    return weak


def _variables(polynomial: fmpq_mpoly) -> set[int]:
    return {i for i, degree in enumerate(polynomial.degrees()) if degree > 0}
