"""The gap 1 - λ₂ at the upper end of the spectrum alone."""

from __future__ import annotations

import numpy as np

from ..arithmetic.base import Scalar
from ..arithmetic.wide import to_float64
from ..closed_forms.grouped import Grouped
from ..closed_forms.lumped_spectra import ExactLumping
from ..errors import NotApplicable
from ..kernel import SparseKernel
from ..linalg.products import mixture_of
from ..linalg.structure import Structure
from ..model import Outline
from ..spectra.known_spectrum import KnownSpectrum
from .thinned import ThinnedGroups


def right_gap(outline: Outline) -> Scalar:
    """Return 1 - λ₂, with a small relative error."""
    spectral, is_grouped = outline.spectral, isinstance(outline, Grouped)
    if isinstance(spectral, KnownSpectrum) or (not is_grouped and outline.size == 1):
        return spectral.gap()
    if isinstance(outline, ThinnedGroups):
        if outline.times % 2 == 0:
            return spectral.gap()
        gap, numbers = right_gap(outline.base), outline.numbers
        if numbers.exact or gap < 1:
            return numbers.gap_after(1 - gap, gap, outline.times)
        return 1 - float(to_float64(1 - gap)) ** outline.times
    if not (is_grouped or outline.listed().analysis.is_reversible()):
        raise NotApplicable(
            "right_gap() is for reversible chains, and this one is not. Use gap(), or the right "
            "gap of mixture([chain, chain.reversed()])."
        )
    if is_grouped or outline.numbers.exact:
        if isinstance(spectral, ExactLumping):
            spectral.ordered()  # this raises if symbols leave the order of the spectrum open
        values = (
            [v for v, times in spectral.spectrum().items() for _ in range(2 - (times == 1))]
            if is_grouped
            else spectral.eigenvalues()
        )
        if len(values) == 1 or values[1] == outline.numbers.public(spectral.rate()):
            return spectral.gap()
        if outline.numbers.exact or values[1] < 1 - 1e-6:
            return 1 - values[1]
        if values[-1] > -values[1] + 1e-6:  # so λ₂ is the rate, and differs from it by rounding
            return spectral.gap()
    return _by_laziness(outline.listed().structure)


def _by_laziness(structure: Structure) -> Scalar:
    """The lazy chain (I + A) / 2 has half this gap, and no negative eigenvalue to hide it."""
    from ..spectra.float_spectrum import FloatSpectrum

    kernel, states = structure.kernel, np.arange(structure.kernel.size)
    numbers, size = kernel.numbers, kernel.size
    parts = [kernel, SparseKernel(numbers, size, states, states, numbers.ones(size))]
    lazy = mixture_of(numbers, size, numbers.ones(2) / 2, parts.__getitem__)
    return 2 * FloatSpectrum(Structure(lazy, structure.balanced)).gap()
