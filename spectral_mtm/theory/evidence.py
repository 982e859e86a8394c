"""The matrix that claims are held against, and the ways of holding them."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..analysis.structure import Structure
from ..arithmetic.base import Array, Positions, Scalar, is_sympy
from ..arithmetic.floats import EPSILON, WIDE
from ..arithmetic.wide import Wide, log, split_ratio
from ..chain import Chain, outline_of, rounding_of, states_of
from ..errors import NotApplicable, TooLarge, Undecided, shown
from ..families.matrix import Matrix, float_model
from ..kernel import Kernel
from ..model import Model, Outline
from ..size_limits import limit, limits
from .report import Check, brief
from .stand_in import simulate_matrix

_QUICK_PATHS = 3e5  # an enumeration of a few seconds
_TOLERANCE = 1e-9  # relative, for floats that have been through an eigensolver or a power

_Kind = TypeVar("_Kind", bound=Model)
Verdict = tuple[bool | None, str]  # whether a claim holds, and the detail


class Evidence:
    """A chain's model, beside a matrix for it that owes as little as possible to its theorems."""

    def __init__(self, chain: Chain, given: Kernel | None, seed: int = 0) -> None:
        self.chain, self.states, self.seed = chain, states_of(chain), seed
        self.sampler = sampler_of(chain)
        model, rounding = self.model, rounding_of(chain)
        self.is_formula, self.is_users = False, not (model.is_trusted and model.has_step)
        if given is not None:
            self.kernel, self.source = given, "the given matrix"
        elif not model.has_step:
            self.kernel, self.source = model.kernel, "the matrix"
        else:
            self.kernel, self.source = self._enumerated_if_quick()
        # Whether the witness is the very matrix that the chain answers from.
        self.is_own = given is None and (self.is_formula or not outline_of(chain).has_formula)
        rounded = rounding and not self.kernel.numbers.symbolic
        if rounded or (self.is_formula and _is_long(self.kernel)):
            self.kernel = self.kernel.approximated()
        if model.numbers.exact and not self.kernel.numbers.exact:
            self.source += ", in floats"
        self.numbers, self.tolerance = (
            self.kernel.numbers,
            max(_TOLERANCE, self.kernel.tolerance, 8 * rounding),
        )
        # A user's floats have lost whatever was smaller than this.
        self.lost = 1e-300 if given is not None and not given.numbers.exact else 0
        self.general = Matrix(self.source, self.kernel, None)  # knows no closed form

    @property
    def model(self) -> Model:
        return self.sampler.listed()

    def model_as(self, kind: type[_Kind]) -> _Kind:
        """Return the model, for a claim that only one kind of sampler makes."""
        assert isinstance(self.model, kind)
        return self.model

    def _enumerated_if_quick(self) -> tuple[Kernel, str]:
        if self.model.has_formula:
            share = _QUICK_PATHS / 2e6  # of the limit, so that raising it enumerates more
            try:
                with limits(paths=share * limit("paths"), work=share * limit("work")):
                    return self.model.enumerate(), "the enumerated step"
            except TooLarge:
                self.is_formula = True
                if self.model.size > 200 and not self.model.numbers.symbolic:
                    self.sampler = self.model.in_floats()
                return (
                    self.model.kernel,
                    "the formula's matrix (the step is too large to enumerate)",
                )
        return self.model.enumerate(), "the enumerated step"

    def own(self, values: Array) -> Array:
        """Return the model's numbers in the arithmetic of the matrix, which may be floats."""
        if self.model.numbers.exact and not self.numbers.exact:
            return self.model.numbers.approximate(values)
        return values

    @cached_property
    def target(self) -> Array:
        """The target in the arithmetic of the matrix, with no limit on its range."""
        if self.model.target is None:
            raise NotApplicable("the chain has no target. Give one with target=.")
        return self.own(self.model.target) * self.numbers.widened().ones(1)

    @cached_property
    def simulation(self) -> Check:
        """The test of the matrix against the algorithm, for when the formula stands in."""
        return simulate_matrix(self.model, self.kernel, self.states, self.seed)

    @cached_property
    def lost_moves(self) -> str:
        """A sentence if the sampler has moves that a given float matrix cannot hold."""
        with suppress(TooLarge):
            if self.lost:
                rarest = 1 / (1 / self.model.kernel.approximated().edges[2]).max()
                if rarest < self.lost:
                    return (
                        "Floats cannot tell: the sampler has moves as rare as "
                        f"{self.show(rarest)}, which a float matrix has lost."
                    )
        return ""

    @cached_property
    def underflow(self) -> str:
        """That sentence, if the chain's convergence rests on those moves."""
        with suppress(TooLarge, NotApplicable):
            if self.lost_moves and self.model.structure.converges:
                return self.lost_moves * bool(self.general.spectral.gap() < 1e20 * self.lost)
        return ""

    @property
    def structure(self) -> Structure:
        """The classes and the period of the matrix, unless underflow may have made them."""
        if self.underflow:
            raise NotApplicable(self.underflow)
        return self.general.structure

    def show_states(self, members: Positions) -> str:
        names = ", ".join(shown(self.states.labels[x]) for x in members[:6])
        return f"{{{names}{f', ... ({len(members):,} states)' * (len(members) > 6)}}}"

    def show(self, value: Scalar) -> str:
        if not isinstance(value, Wide | float | complex):
            return brief(self.model.numbers.public(value))
        if isinstance(value, Wide) and value and not 1e-300 < abs(value) < 1e300:
            return f"exp({float(log(abs(value))):.9g})"
        return brief(WIDE.public(value))

    def show_apart(self, a: Scalar, b: Scalar) -> tuple[str, str]:
        """Return two unequal values with digits enough to differ."""
        if self.show(a) != self.show(b) or self.numbers.exact:
            return self.show(a), self.show(b)
        return repr(WIDE.public(a)), repr(WIDE.public(b))

    @property
    def manner(self) -> str:
        if self.numbers.symbolic:
            return "by exact simplification to zero"
        return "exactly" if self.numbers.exact else f"to {self.tolerance:.0e}"

    def agree(self, a: Array, b: Array, floor: Any = 0) -> Any:
        """Return where two arrays are equal; floats may also differ by an absolute floor."""
        if self.numbers.exact:
            return self.numbers.equal(self.numbers.settled(a), self.numbers.settled(b), 0)
        close = self.numbers.equal(a, b, self.tolerance)
        return close | (abs(a - b) <= floor * self.kernel.tolerance + self.lost)

    @cached_property
    def slack(self) -> Array | None:
        """For each move, the error of its flow if the user's floats got its chance as 1 - p.

        That difference keeps only an absolute precision, and cannot be much below it.
        """
        if self.numbers.exact or not (self.lost or self.is_users):
            return None
        rows, _, values = self.kernel.edges
        return self.target[rows] * (2 * EPSILON * (values > 100 * EPSILON))

    def worst(self, a: Array, b: Array, wrong: Any) -> int:
        """Return the flat position at which two arrays that disagree are furthest apart."""
        places = np.flatnonzero(wrong)
        if self.numbers.symbolic:
            return int(places[0])
        return int(places[self.numbers.order(abs(a - b).reshape(-1)[places])[0]])

    @cached_property
    def gap(self) -> Scalar:
        """The gap by a general eigensolver; for long fractions, by a float one."""
        if not self.numbers.exact:
            return self.float_gap
        try:
            with limits(work=limit("work") / 20):
                return self.general.spectral.gap()
        except TooLarge:
            if self.numbers.symbolic:
                raise
            return self.float_gap

    @cached_property
    def floats(self) -> Matrix:
        """The chain of the matrix in floats, which knows no closed form."""
        return float_model(self.kernel) if self.numbers.exact else self.general

    @cached_property
    def float_gap(self) -> Scalar:
        return self.floats.spectral.gap() if self.structure.converges else 0.0

    def same_gap(self, claimed: Scalar) -> bool:
        """Decide whether a claimed gap is the matrix's, relatively in floats."""
        return self.at_least(self.gap, claimed)[0] and self.at_least(claimed, self.gap)[0]

    def show_rate(self, gap: Scalar) -> str:
        """Return a rate, or for one that rounds to 1, its gap."""
        tiny = isinstance(gap, Wide | float) and 0 < gap < 1e-4
        return f"1 - {self.show(gap)}" if tiny else self.show(1 - gap)

    def at_least(self, a: Scalar, b: Scalar) -> tuple[bool, str]:
        """Decide a >= b for two numbers that are not negative, and say how far that goes."""
        numbers: Any = self.model.numbers
        if isinstance(a, Wide | float) or isinstance(b, Wide | float):
            a, b = (v if isinstance(v, Wide | float) else _approximate(numbers, v) for v in (a, b))
            return bool(Wide.of(a) >= Wide.of(b) * (1 - self.tolerance)), ""
        numbers = self.numbers if self.numbers.exact else numbers
        if not numbers.symbolic:
            a, b = map(numbers.public, (a, b))
            difference = a - b if a.is_Rational and b.is_Rational else (a - b).evalf(30, maxn=3000)
            return bool(not difference.is_comparable or difference >= 0), ""
        conditions = numbers.conditions
        at_point = f" Checked at the point {conditions.point} only."
        with conditions.unrecorded():
            if is_sympy(a) or is_sympy(b):
                return conditions.exceeds(*map(numbers.public, (a, b))), at_point
            difference = numbers.scalar(a - b)
            sign = conditions.sign(difference, use_point=False)
            if sign is not None:
                return sign >= 0, (
                    f" Shown for all parameters with {conditions.simplified()}: the difference "
                    f"is {self.show(difference)}."
                )
            if not numbers.field.decides(numbers.expression(difference)):
                raise Undecided(str(conditions.undecided(a, b)))
            return bool(numbers.field.value_at_point(difference) >= 0), at_point


def sampler_of(chain: Chain) -> Outline:
    """Return the model that makes a chain's claims: for an enumerated chain, the original."""
    model = outline_of(chain)
    while isinstance(model, Matrix) and model.source is not None:
        model = model.source
    return model


def _is_long(kernel: Kernel) -> bool:
    """Tell fractions so many and so long that checking them all exactly would take minutes."""
    if not kernel.numbers.exact or kernel.numbers.symbolic:
        return False
    from ..arithmetic.rationals import height

    return kernel.size**2 * height(kernel.dense[0]) > 2e6


def _approximate(numbers: Any, value: Any) -> Wide:
    if is_sympy(value):
        import sympy

        near = sympy.Rational(value.evalf(20))
        return Wide(*split_ratio(near.p, near.q))
    return numbers.approximate(value)
