"""The few eigenvalues of largest modulus."""

import numpy as np

from ..arithmetic.base import Numbers
from ..arithmetic.results import Vector
from .float_spectrum import FloatSpectrum
from .known_spectrum import KnownSpectrum
from .protocol import Spectrum


def slowest(spectral: Spectrum, numbers: Numbers, count: int) -> Vector:
    """Return them by falling modulus. Equal moduli go by falling real and imaginary part."""
    if isinstance(spectral, KnownSpectrum):
        return spectral.eigenvalues()[:count]
    general = getattr(spectral, "general", spectral)  # that of several steps as one
    values: Vector
    if isinstance(general, FloatSpectrum) and general.kernel.is_sparse:
        values = general.few(count)
    else:
        values = spectral.eigenvalues()
    floats = numbers.in_floats(values) + 0j
    order = np.lexsort((-floats.imag, -floats.real, -abs(floats).round(14)))[:count]
    if numbers.exact:
        return [values[i] for i in order]
    return floats[order] if floats[order].imag.any() else floats[order].real
