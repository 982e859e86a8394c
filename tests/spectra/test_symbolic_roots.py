"""The order and the moduli of roots in symbols, against numpy at the chain's point."""

import numpy as np
import pytest
import sympy

import spectral_mtm as sm

t = sympy.Symbol("t", positive=True)
SHAPES = {
    "a real pair": [[1, t, 0], [1, 1, 2], [0, 3, 1]],
    "a real pair whose negative root leads": [[0, 1, 0], [t, t / 9, 2], [0, 3, 0]],
    "a complex pair": [[1, t, 0], [0, 1, 2], [3, 0, 1]],
    "a pair that may be either": [[9, t, 0], [0, 1, 9], [1, 0, 1]],
    "a real cubic": [[1, t, 0, 0], [1, 0, 2, 0], [0, 3, 0, 1], [0, 0, 2, 0]],
    "a complex cubic": [[1, t, 0, 0], [0, 1, 2, 0], [0, 0, 1, 3], [5, 0, 0, 1]],
    "a pair and a single root": [[1, t, 0, 0], [0, 1, 2, 0], [3, 0, 1, 0], [1, 0, 0, t]],
    "a negative single root": [[0, 1, t], [9, 0, t], [1, 1, 0]],
}


@pytest.mark.parametrize("value", [sympy.Rational(1, 5), 4])
@pytest.mark.parametrize("shape", SHAPES)
def test_eigenvalues_and_the_rate(shape, value):
    weights = np.array(sympy.Matrix(SHAPES[shape]).subs(t, value), dtype=float)
    roots = np.linalg.eigvals(weights / weights.sum(axis=1)[:, None])
    chain = sm.from_matrix(SHAPES[shape], normalize=True, at={t: value})
    found = np.array([complex(root.subs(t, value).evalf()) for root in chain.eigenvalues()])
    assert found.real == pytest.approx(np.sort(roots.real)[::-1], abs=1e-9)
    assert np.sort(found.imag) == pytest.approx(np.sort(roots.imag), abs=1e-9)
    rate = np.sort(abs(roots))[-2]
    assert float(chain.rate().subs(t, value)) == pytest.approx(rate)
    assert float(chain.gap().subs(t, value)) == pytest.approx(1 - rate)
    # sympy cannot decide that the real parts of two conjugate roots of a cubic are equal.
    assert shape == "a complex cubic" or chain.conditions().subs(t, value)
