"""Eigenvalues, rates and gaps, by every method, behind the protocol `Spectrum`."""
