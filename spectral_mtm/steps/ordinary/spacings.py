"""Sums of exponential draws, which are followed only as a way to draw sorted uniform numbers.

If S_1 < ... < S_n are the partial sums of independent exponential numbers of one rate, then the
S_k / S_n for k < n are the order statistics of n - 1 independent uniform numbers.
"""

from __future__ import annotations

import numpy as np

from .opaque import Opaque
from .uniform import Result, Uniform, each
from .variate import Variate


class ExponentialSum(Opaque):
    __slots__ = ("quotients", "terms")
    tracked_attributes = ("quotients", "terms")

    def __init__(self, terms: tuple[Uniform, ...]) -> None:
        super().__init__(terms[0].primitives, "a sum of random numbers")
        self.terms = terms
        self.quotients: list[Variate] = []  # of the partial sums by this one, once they are needed

    def broadcast(self, other: object = None) -> Opaque | np.ndarray:
        return Opaque(self.primitives, self.origin).broadcast(other)

    def __add__(self, other: object) -> Result:
        return added(self.terms, other) if isinstance(other, Uniform) else self.broadcast(other)

    def __truediv__(self, other: object) -> Result:
        return other.__rtruediv__(self) if type(other) is ExponentialSum else self.broadcast(other)

    def __rtruediv__(self, other: object) -> Result:
        if isinstance(other, np.ndarray):
            return each(self.__rtruediv__, other, object)
        terms: tuple[Uniform, ...] = (
            (other,) if isinstance(other, Uniform) else getattr(other, "terms", ())
        )
        if not 0 < len(terms) <= len(self.terms) or not all(
            map(Uniform.is_same, terms, self.terms)
        ):
            return self.broadcast()
        if len(terms) == len(self.terms):
            return np.float64(1) if terms[0].is_numpy else 1.0
        if not (self.quotients or self._draw_quotients()):
            return self.broadcast()
        return Uniform(self.primitives, terms[0].is_numpy, (), self.quotients[len(terms) - 1])

    def _draw_quotients(self) -> bool:
        """Use up the terms, unless something is known of them already."""
        sources = [term.variate for term in self.terms]
        if not all(source.is_fresh for source in sources):
            return False
        for source in sources:
            source.has_raced, source.rate_factor = True, None
        self.quotients = [Variate(self.primitives.walk.runs) for _ in sources[1:]]
        order = self.quotients[:]
        for quotient in order:
            quotient.order = order
        self.primitives.spacings.append((sources, self.quotients))
        return True


def added(terms: tuple[Uniform, ...], last: Uniform) -> Opaque:
    """Return the sum of some exponential numbers and one more number."""
    kinds = [kind for kind, _ in last.operations]
    is_exponential = kinds[:1] == ["log"] and set(kinds[1:]) <= {"mul", "div"}
    is_new = all(term.variate is not last.variate for term in terms)
    if is_exponential and is_new and last.operations == terms[0].operations:
        return ExponentialSum((*terms, last))
    return Opaque(last.primitives, last.origin)
