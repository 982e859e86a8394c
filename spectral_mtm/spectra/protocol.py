"""The questions that every kind of spectrum answers."""

from __future__ import annotations

from typing import Protocol

from ..arithmetic.base import Scalar
from ..arithmetic.results import Multiplicities, Square, Vector


class Spectrum(Protocol):
    """What a chain knows of its eigenvalues, however it came by them.

    Each method raises `NotApplicable` if it cannot vouch for its answer. The first three give
    results as users get them, and the last two may stay in the chain's own arithmetic.
    """

    def eigenvalues(self) -> Vector:
        """Return all eigenvalues by falling real part, with repeats."""

    def spectrum(self) -> Multiplicities:
        """Return each different eigenvalue with its multiplicity."""

    def eigenvectors(self) -> Square:
        """Return the right eigenvectors as columns, in the order of the eigenvalues."""

    def rate(self) -> Scalar:
        """Return the largest modulus that is left when one eigenvalue 1 is removed."""

    def gap(self) -> Scalar:
        """Return one minus the rate, with a small relative error."""
