"""Values that were worked out apart from this package."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats

import spectral_mtm as sm

# By literal enumeration in fractions: the builder, the rows, and the eigenvalues where known.
MATRICES = [
    (
        lambda **options: sm.mtm_is([5, 3, 2], k=2, **options),
        ["149/252 103/420 103/630", "103/252 1409/3780 59/270", "103/252 59/180 83/315"],
        "1 23/126 17/378",
    ),
    (
        lambda **options: sm.imh([1, 2, 3], [2, 1, 1], **options),
        ["1/2 1/4 1/4", "1/8 5/8 1/4", "1/12 1/6 3/4"],
        "1 1/2 3/8",
    ),
    (
        lambda **options: sm.mtm_is([3, 0, 1], [1, 2, 1], k=2, **options),
        ["83/96 0 13/96", "13/32 1/4 11/32", "13/32 0 19/32"],
        "",
    ),
    (
        lambda **options: sm.srswor([1, 2, 3, 4], k=2, **options),
        [
            "0 11/45 12/35 26/63",
            "11/90 1/36 11/28 16/35",
            "4/35 11/42 17/126 22/45",
            "13/126 8/35 11/30 19/63",
        ],
        "",
    ),
    (
        lambda **options: sm.srswor_ii([1, 2, 3, 4], k=2, **options),
        [
            "47/360 7/30 83/280 107/315",
            "7/60 89/360 83/280 107/315",
            "83/840 83/420 131/360 107/315",
            "107/1260 107/630 107/420 103/210",
        ],
        "",
    ),
    (
        lambda **options: sm.stratified([1, 2, 3, 7], blocks=[[0, 1], [2, 3]], **options),
        [
            "1/6 1/3 3/20 7/20",
            "1/6 1/3 3/20 7/20",
            "1/20 1/10 51/200 119/200",
            "1/20 1/10 51/200 119/200",
        ],
        "1 7/20 0 0",
    ),
    (
        lambda **options: sm.stratified(
            [1, 2, 3, 7], blocks=[[0, 1], [2, 3]], on_reject="stay", **options
        ),
        ["1/6 1/3 3/20 7/20", "1/6 1/3 3/20 7/20", "1/20 1/10 1/2 7/20", "1/20 1/10 3/20 7/10"],
        "1 7/20 7/20 0",
    ),
    (
        lambda **options: sm.mtm([1, 1, 4], [[1, 1, 8], [1, 1, 3], [1, 8, 1]], k=2, **options),
        [
            "623/2250 19/150 671/1125",
            "19/150 8174/28875 34087/57750",
            "671/4500 34087/231000 97481/138600",
        ],
        "",
    ),
    (
        lambda **options: sm.partial_mtm_is([[1, 2], [3, 6]], k=2, **options),
        [
            "5/24 7/24 5/24 7/24",
            "7/48 17/48 5/24 7/24",
            "5/72 5/36 1/2 7/24",
            "7/144 7/72 7/48 17/24",
        ],
        "",
    ),
    (
        lambda **options: sm.mtm_nonidentical([1, 2, 5], [[3, 1, 1], [1, 4, 2]], **options),
        [
            "137958341/417212640 1558133/5250960 859723/2307360",
            "1558133/10501920 137402867/286833690 859723/2307360",
            "859723/11536800 859723/5768400 2985877/3845600",
        ],
        "",
    ),
]
EXAMPLE_1 = [2001 - 2 * i for i in range(1, 1001)]
# By an independent quadrature, to twelve digits, at k = 1, 2, 5 and 10.
GAPS = [
    (EXAMPLE_1, None, [0.500250125063, 0.69339724306, 0.86801743486, 0.933537292594]),
    (stats.binom(100, 0.5), None, [0.12440111784, 0.230092267152, 0.462974991348, 0.679146485495]),
    (
        stats.binom(100, 0.05),
        None,
        [0.0550000533233, 0.106380235377, 0.24128655065, 0.414365765031],
    ),
    (
        stats.binom(100, 0.05),
        stats.binom(100, 0.5),
        [1.33241620109e-28, 2.66483240218e-28, 6.66208100546e-28, 1.33241620109e-27],
    ),
]


@pytest.mark.parametrize(("build", "rows", "eigenvalues"), MATRICES)
def test_matrices(build, rows, eigenvalues):
    expected = sympy.Matrix([[sympy.Rational(cell) for cell in row.split()] for row in rows])
    exact, floats = build(exact=True), build()
    assert exact.matrix() == exact.enumerated().matrix() == expected
    for chain in (floats, floats.enumerated()):
        np.testing.assert_allclose(chain.matrix(), np.array(expected, dtype=float), rtol=1e-13)
    if eigenvalues:
        values = [sympy.Rational(value) for value in eigenvalues.split()]
        assert exact.eigenvalues() == exact.enumerated().eigenvalues() == values
        np.testing.assert_allclose(floats.eigenvalues(), np.array(values, float), atol=1e-15)


@pytest.mark.parametrize(("target", "proposal", "gaps"), GAPS)
def test_gaps(target, proposal, gaps):
    for k, gap in zip((1, 2, 5, 10), gaps, strict=True):
        assert sm.mtm_is(target, proposal, k=k).gap() == pytest.approx(gap, rel=1e-11, abs=0)


def test_exact_rate_of_example_1():
    rate = sm.mtm_is(EXAMPLE_1, k=10, exact=True).rate()
    assert rate.is_Rational
    assert float(1 - rate) == pytest.approx(0.933537292594, rel=1e-11)


def test_the_tiny_gap_by_every_route():
    chain = sm.imh(stats.binom(100, 0.05), stats.binom(100, 0.5))
    gap = Fraction(10, 19) ** 100  # 1 / w at zero successes
    assert sm.imh(stats.binom(100, 0.05), stats.binom(100, 0.5), exact=True).gap() == gap
    assert chain.log_gap() == pytest.approx(100 * math.log(10 / 19), rel=1e-13)
    assert sm.from_matrix(chain.matrix()).gap() == pytest.approx(float(gap), rel=1e-11, abs=0)


def test_more_tries_can_be_slower():
    proposal = [[1, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1]]
    gaps = [
        0.32639320225002105,
        0.29126171808236,
        0.21586193722895486,
        0.1656752285550051,
        0.13644517719299698,
    ]
    for k, gap in enumerate(gaps, start=1):
        for exact in (False, True):
            chain = sm.mtm([1, 10, 100, 1000], proposal, k=k, weight="target", exact=exact)
            assert float(chain.gap()) == pytest.approx(gap, rel=1e-13)
    chain = sm.mtm([1, 10, 100, 1000], proposal, k=3, weight="target", exact=True)
    x = sympy.Symbol("x")
    cubic = sympy.Poly(
        [4745119814844416000, -6998760662031667200, 2828332964170741760, -202293527079724827], x
    )
    assert chain.matrix()[1, 2] == sympy.Rational(11249, 36448)
    assert chain.eigenvalues() == [1, *(sympy.CRootOf(cubic, i) for i in (2, 1, 0))]
    assert (chain.mixing_time(), chain.mixing_time("1/100")) == (10, 23)
