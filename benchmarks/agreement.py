"""Random well-conditioned chains, against QuantEcon and deeptime."""

import numpy as np
from deeptime.markov.msm import MarkovStateModel
from numpy.testing import assert_allclose
from quantecon import MarkovChain

import spectral_mtm as sm


def check(count=200):
    generator = np.random.default_rng(0)
    for number in range(count):
        size = generator.integers(2, 30)
        counts = generator.uniform(0.1, 1, (size, size))
        if number % 2:
            counts += counts.T
        matrix = counts / counts.sum(axis=1, keepdims=True)
        ours, model = sm.from_matrix(matrix), MarkovStateModel(matrix)
        assert_allclose(ours.stationary(), model.stationary_distribution, rtol=1e-10)
        assert_allclose(*(np.sort(abs(c.eigenvalues())) for c in (ours, model)), atol=1e-10)
        assert_allclose(ours.hitting_times([0])[-1], model.mfpt([size - 1], [0]), rtol=1e-10)
        assert ours.is_reversible() == model.reversible

        # Few moves from each state give several classes, and periods.
        counts *= generator.random((size, size)) < 0.7 / size
        counts[np.arange(size), generator.integers(size, size=size)] = 1
        matrix = counts / counts.sum(axis=1, keepdims=True)
        ours, theirs = sm.from_matrix(matrix), MarkovChain(matrix)
        assert ours.period() == theirs.period
        assert {c.states for c in ours.classes()} == set(map(tuple, theirs.communication_classes))
        laws = (ours.stationary_laws(), theirs.stationary_distributions)
        assert_allclose(*(sorted(map(tuple, each)) for each in laws), rtol=1e-10)
    return f"{2 * count} random chains agree with QuantEcon and deeptime to 1e-10.\n"
