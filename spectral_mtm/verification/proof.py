"""`Proof`, the result of `prove`, and the parts of its certificate."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from .refute import Counterexample

if TYPE_CHECKING:
    from sympy import Expr, ImmutableDenseNDimArray, Symbol


class Substitution(NamedTuple):
    """One step from a region to a part of it. Every variable ranges over the positive numbers.

    Attributes
    ----------
    polynomial : sympy expression
        The polynomial by whose sign the region is split. It has degree 1 in `variable`.
    sign : int
        Its sign on this part: 1, 0 or -1.
    variable : sympy.Symbol
        The variable x that is replaced. Let the polynomial vanish at x = b, which is positive.
    replacement : sympy expression
        Either b + x, b or b / (1 + x), which are all the values above b, at b and below b.
    """

    polynomial: Expr
    sign: int
    variable: Symbol
    replacement: Expr


class Region(NamedTuple):
    """A set of weights on which each comparison in a claim has one outcome.

    Attributes
    ----------
    substitutions : tuple of Substitution
        The steps that lead to it from all positive weights.
    weights : dict of str to sympy array
        Each argument of the claim after those steps, in terms of positive variables.
    comparisons : list of sympy expressions
        The differences whose signs the claim has used. Each is a product of powers, in which a
        base has coefficients of one sign or an even exponent.
    margin : sympy expression or None
        The margin, as such a product. It is None if the claim returns no rational function, or
        if the region is undecided.
    """

    substitutions: tuple[Substitution, ...]
    weights: dict[str, ImmutableDenseNDimArray]
    comparisons: list[Expr]
    margin: Expr | None


class Proof:
    """The result of `prove`. It is true only if the claim was proved.

    Parameters
    ----------
    holds : bool or None
        True if the claim is proved, False if it is refuted, and None if it is undecided.
    detail : str
        What was shown and for which weights, or where the claim is undecided and why.
    counterexample : Counterexample, optional
        For a claim that is refuted, weights at which it fails in exact arithmetic.
    regions : callable, optional
        Returns the proved regions and the undecided ones, which are slow to write in sympy.

    Examples
    --------
    >>> proof = sm.prove(lambda w: w[0] ** 2 + w[1] ** 2 - 2 * w[0] * w[1], w=2)
    >>> proof.holds, proof.certificate[0].margin
    (True, (t0 - t1)**2)
    """

    def __init__(
        self,
        holds: bool | None,
        detail: str,
        counterexample: Counterexample | None = None,
        regions: Callable[[], tuple[list[Region], list[Region]]] = lambda: ([], []),
    ) -> None:
        self.holds, self.detail, self.counterexample = holds, detail, counterexample
        self._regions = regions

    @cached_property
    def _written(self) -> tuple[list[Region], list[Region]]:
        return self._regions()

    @property
    def certificate(self) -> list[Region]:
        """The regions on which the claim is proved. If it holds, they cover all the weights."""
        return self._written[0]

    @property
    def undecided(self) -> list[Region]:
        """The regions that are left."""
        return self._written[1]

    def __bool__(self) -> bool:
        return self.holds is True

    def __repr__(self) -> str:
        verdict = {True: "proved", False: "refuted", None: "undecided"}[self.holds]
        indent = " " * 4
        detail = textwrap.fill(self.detail, 96, initial_indent=indent, subsequent_indent=indent)
        return f"{verdict}\n{detail}"
