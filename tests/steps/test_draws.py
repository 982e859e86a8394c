"""Each draw of the stand-ins, against a law worked out by hand and against the real generators."""

import bisect  # noqa: F401  (the expressions use these names)
import itertools
import math
import random
from collections import Counter
from fractions import Fraction as F
from math import log  # noqa: F401
from random import randint  # noqa: F401

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.random import rand  # noqa: F401
from scipy import stats

import spectral_mtm as sm
from spectral_mtm.inputs.state_labels import label_of

P = [0.5, 0.3, 0.2]
SUMS = np.cumsum(P)
BY_P = {0: F(1, 2), 1: F(3, 10), 2: F(1, 5)}
PAIRS = {(a, b): BY_P[a] * BY_P[b] for a in range(3) for b in range(3)}
SUCCESSIVE = {(a, b): p / (1 - BY_P[a]) for (a, b), p in PAIRS.items() if a != b}
BINOMIAL = {0: F(9, 16), 1: F(6, 16), 2: F(1, 16)}
COUNTS = {(2, 0): F(1, 16), (1, 1): F(6, 16), (0, 2): F(9, 16)}


SYSTEMATIC = {(0, 1): F(3, 5), (0, 2): F(2, 5)}
FRACTIONAL = {
    (True, True): F(1, 6),
    (True, False): F(1, 3),
    (False, True): F(1, 12),
    (False, False): F(5, 12),
}
SORTED_PAIRS = {(a, b): p * (1 + (a < b)) for (a, b), p in PAIRS.items() if a <= b}


def spacings(exponentials):
    sums = np.cumsum(exponentials)
    return sums[:-1] / sums[-1]


def normal_tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


def even(outcomes):
    outcomes = list(outcomes)
    return dict.fromkeys(outcomes, F(1, len(outcomes)))


def coin(p):
    return {True: p, False: 1 - p}


ORDERS, ORDERED_PAIRS = even(itertools.permutations(range(3))), even(SUCCESSIVE)


def shuffled(shuffle, items):
    shuffle(items)
    return items


def by_hand(u):
    for index, p in enumerate(P):
        if u < p:
            return index
        u -= p
    raise AssertionError("unreachable")


RATIONAL = [
    ("rng.integers(3)", even(range(3))),
    ("rng.integers(-1, 1, endpoint=True)", even([-1, 0, 1])),
    ("rng.integers(np.int64(2), dtype=np.int8)", even([0, 1])),
    ("rng.integers(2, dtype=bool)", even([False, True])),
    ("rng.integers(2, size=2)", even(itertools.product([0, 1], repeat=2))),
    ("rng.integers([1, 5], [3, 6])", even([(1, 5), (2, 5)])),
    ("rng.integers(2, size=(1, 1))", even([((0,),), ((1,),)])),
    ("rng.choice(3)", even(range(3))),
    ("rng.choice(3, p=P)", BY_P),
    ("rng.choice(['a', 'b', 'a'])", {"a": F(2, 3), "b": F(1, 3)}),
    ("rng.choice([[0, 1], [2, 3]], axis=1)", even([(0, 2), (1, 3)])),
    ("rng.choice(3, 2, p=P)", PAIRS),
    ("rng.choice(3, size=2, replace=False)", ORDERED_PAIRS),
    ("rng.choice(3, 2, False, P)", SUCCESSIVE),
    (
        "rng.choice(3, 2, False, shuffle=False)",
        {(0, 1): F(1, 6), (0, 2): F(1, 3), (1, 0): F(1, 6), (1, 2): F(1, 3)},
    ),
    ("rng.permutation(3)", ORDERS),
    ("rng.permutation([[0, 1], [2, 3]], axis=1)", even([((0, 1), (2, 3)), ((1, 0), (3, 2))])),
    ("rng.permuted([0, 1, 2])", ORDERS),
    ("shuffled(rng.shuffle, [0, 1, 2])", ORDERS),
    ("shuffled(rng.shuffle, np.arange(3))", ORDERS),
    ("rng.binomial(2, 0.25)", BINOMIAL),
    ("rng.binomial(1, [0.25, 1])", {(0, 1): F(3, 4), (1, 1): F(1, 4)}),
    ("rng.multinomial(2, [0.25, 0.75])", COUNTS),
    ("rng.multinomial(2, [0.25, 0.1])", COUNTS),
    ("rng.multinomial(1, P, size=1).argmax()", BY_P),
    ("rng.hypergeometric(2, 2, 2)", {0: F(1, 6), 1: F(2, 3), 2: F(1, 6)}),
    ("np.random.default_rng(rng).integers(2)", even([0, 1])),
    ("rng.spawn(1)[0].integers(2)", even([0, 1])),
    ("rng.random() < 0.3", coin(F(3, 10))),
    ("F(1, 3) >= rng.random()", coin(F(1, 3))),
    ("np.float64(0.3) > rng.uniform()", coin(F(3, 10))),
    (
        "(lambda u: isinstance(u, float) and np.isscalar(u) and u < 0.3)(rng.random())",
        coin(F(3, 10)),
    ),
    ("rng.random(1)[0].item() < 0.3", coin(F(3, 10))),
    ("rng.uniform(1, 4) > 2", coin(F(2, 3))),
    ("1 - rng.random() / 3 < F(3, 4)", coin(F(1, 4))),
    ("1 / rng.random() > 4", coin(F(1, 4))),
    ("rng.random() ** 2 < 0.25", coin(F(1, 2))),
    ("abs(rng.random() - 0.25) < 0.5", coin(F(3, 4))),
    ("0.2 < rng.random() < 0.5", coin(F(3, 10))),
    ("rng.random(2) < [0.5, 1]", even([(True, True), (False, True)])),
    ("~(rng.random(1)[0] < 0.25)", coin(F(3, 4))),
    ("np.sum(rng.random() > SUMS[:2])", BY_P),
    ("np.argmax(SUMS > rng.random())", BY_P),
    ("np.searchsorted(SUMS, rng.random())", BY_P),
    ("SUMS.searchsorted(rng.random(2), side='right')", PAIRS),
    ("bisect.bisect([5, 8, 10], 10 * rng.random())", BY_P),
    ("by_hand(rng.random())", BY_P),
    ("int(3 * rng.random())", even(range(3))),
    ("int(rng.uniform(-2, 2))", {-1: F(1, 4), 0: F(1, 2), 1: F(1, 4)}),
    ("math.ceil(rng.random() * 2.5)", {1: F(2, 5), 2: F(2, 5), 3: F(1, 5)}),
    ("round(2 * rng.random())", {0: F(1, 4), 1: F(1, 2), 2: F(1, 4)}),
    ("int(np.floor(2 * rng.random()))", even([0, 1])),
    ("(2 * rng.random(1)).astype(int)", even([(0,), (1,)])),
    ("np.argsort(rng.random(3))", ORDERS),
    ("np.argsort(1 - rng.random(3))", ORDERS),
    ("max(rng.random(3)) < 0.5", coin(F(1, 8))),
    ("max(rng.random(2)) < max(rng.random(2))", coin(F(1, 2))),
    ("(lambda u, v: u < 0.5 and v > 0.25 and v < u)(*rng.random(2))", coin(F(1, 32))),
    ("np.searchsorted(SUMS, rng.random(3))[1:]", PAIRS),
    ("np.argmin(rng.exponential(size=3) / [5, 3, 2])", BY_P),
    ("np.searchsorted(SUMS, (rng.random() + np.arange(2)) / 2)", SYSTEMATIC),
    ("np.searchsorted(SUMS, (rng.random(2) + np.arange(2)) / 2)", SYSTEMATIC),
    ("(lambda u: u / 2 + 0.1 < u)(rng.random())", coin(F(4, 5))),
    ("(rng.random() + 0.25) % 1 < 0.5", coin(F(1, 2))),
    ("(lambda u: [u < 0.5, 3 * u % 1 < 0.25])(rng.random())", FRACTIONAL),
    ("rng.normal() > 0", coin(F(1, 2))),
    ("[math.floor(np.log(rng.random()) / math.log(0.999)) + 1, 0][1]", {0: 1}),
    ("[round(rng.gamma(2), 6), rng.integers(2)][1]", even([0, 1])),
    ("np.searchsorted(SUMS, spacings(rng.exponential(size=3)))", SORTED_PAIRS),
    ("np.random.randint(3)", even(range(3))),
    ("np.random.randint(1, 3, size=1)", even([(1,), (2,)])),
    ("np.random.choice(3, p=P)", BY_P),
    ("np.random.choice([0, 1, 2], 2, replace=False, p=P)", SUCCESSIVE),
    ("np.random.permutation(3)", ORDERS),
    ("shuffled(np.random.shuffle, [0, 1, 2])", ORDERS),
    ("np.random.binomial(2, 0.25)", BINOMIAL),
    ("np.random.multinomial(2, [0.25, 0.75])", COUNTS),
    ("np.random.rand(1, 1) < 0.5", even([((True,),), ((False,),)])),
    ("np.random.random_sample() < 0.3", coin(F(3, 10))),
    ("rand() < 0.3", coin(F(3, 10))),
    ("random.random() < 0.3", coin(F(3, 10))),
    ("random.uniform(0, 10) < 3", coin(F(3, 10))),
    ("random.randrange(0, 6, 2)", even([0, 2, 4])),
    ("randint(1, 2)", even([1, 2])),
    ("random.getrandbits(1)", even([0, 1])),
    ("random.choice('ab')", even("ab")),
    ("random.choices(range(3), [5, 3, 2], k=2)", PAIRS),
    ("random.choices(range(3), cum_weights=[5, 8, 10])[0]", BY_P),
    ("random.sample(range(3), 2)", ORDERED_PAIRS),
    ("shuffled(random.shuffle, [0, 1, 2])", ORDERS),
    ("stats.binom.rvs(2, 0.25, random_state=rng)", BINOMIAL),
    ("stats.bernoulli(0.25).rvs(random_state=rng)", {1: F(1, 4), 0: F(3, 4)}),
    ("stats.randint.rvs(1, 3)", even([1, 2])),
    ("TABLE.rvs(size=2, random_state=rng)", PAIRS),
    ("stats.multinomial.rvs(2, [0.25, 0.75], random_state=rng)", COUNTS),
    ("stats.multinomial.rvs(2, [0.25, 0.75])", COUNTS),
    ("stats.uniform.rvs() < 0.3", coin(F(3, 10))),
    ("stats.uniform.rvs(random_state=rng) < 0.3", coin(F(3, 10))),
]
TABLE = stats.rv_discrete(values=(range(3), P))
FLOATING = [
    ("np.log(rng.random()) < -1", coin(1 / math.e)),
    ("math.log(rng.random()) < -1", coin(1 / math.e)),
    ("log(random.random(), 2) < -1", coin(0.5)),
    ("np.log1p(-rng.random()) < -1", coin(1 / math.e)),
    ("-2 * np.log(rng.random()) + 1 > 3", coin(1 / math.e)),
    ("np.log(rng.random(1)) < -1", {(True,): 1 / math.e, (False,): 1 - 1 / math.e}),
    ("np.exp(-rng.random()) < 0.5", coin(1 - math.log(2))),
    ("np.sqrt(rng.random()) < 0.5", coin(0.25)),
    ("rng.exponential() > 1", coin(1 / math.e)),
    ("rng.exponential(2) > 1", coin(math.exp(-0.5))),
    ("np.random.standard_exponential() > 1", coin(1 / math.e)),
    ("random.expovariate(2) > 1", coin(math.exp(-2))),
    ("np.argmax(np.log(P) + rng.gumbel(size=3))", BY_P),
    ("np.argmax(np.log(P) - np.log(-np.log(rng.random(3))))", BY_P),
    ("rng.normal(1, 2) > 2", coin(normal_tail(0.5))),
    ("abs(np.random.randn()) > 1", coin(2 * normal_tail(1))),
    ("rng.normal() ** 2 > 1", coin(2 * normal_tail(1))),
    ("round(rng.normal()) > 0", coin(normal_tail(0.5))),
    ("np.rint(rng.normal(size=1)).astype(int)[0] == 0", coin(1 - 2 * normal_tail(0.5))),
    ("int(rng.exponential()) % 2", {0: math.e / (1 + math.e), 1: 1 / (1 + math.e)}),
    ("int(np.floor(np.log(rng.random()) / np.log(0.5))) % 2", {0: 2 / 3, 1: 1 / 3}),
    ("rng.normal(size=2).argmax()", even([0, 1])),
    ("rng.beta(1, 2) < 0.5", coin(0.75)),
    ("rng.gamma(2, scale=2) > 2", coin(2 / math.e)),
    ("stats.gamma(2, loc=1).rvs() > 2", coin(2 / math.e)),
    ("stats.norm.rvs(size=1, random_state=rng)[0] > 1", coin(normal_tail(1))),
    ("random.gauss(1, 2) > 2", coin(normal_tail(0.5))),
    ("rng.negative_binomial(2, 0.5) > 0", coin(0.75)),
    ("min(rng.geometric(0.25), 2)", {1: 0.25, 2: 0.75}),
    ("rng.poisson(2) > 0", coin(1 - math.exp(-2))),
    ("stats.betabinom.rvs(2, 1, 1, loc=1, random_state=rng)", even([1, 2, 3])),
    ("stats.zipfian(1, 2).rvs()", {1: 2 / 3, 2: 1 / 3}),
    ("np.searchsorted(np.cumsum([0.1] * 10), rng.random())", even(range(10))),
    ("rng.random() < np.nan or rng.random() >= np.nan", {False: 1}),
    ("np.log(rng.random()) < -np.inf", {False: 1}),
    ("np.log(rng.random()) < -1e100", {False: 1}),
    ("[rng.normal() * 2 + 1, rng.integers(2)][1]", even([0, 1])),
]


def function_of(source):
    return eval(f"lambda {'rng' * ('rng' in source)}: {source}")


def law_of(source, **options):
    """Return the law of an expression, as the row of a step that leaves the state "s"."""
    draw = function_of(source)
    if "rng" in source:
        chain = sm.from_sampler(lambda x, rng: draw(rng) if x == "s" else x, start="s", **options)
    else:
        chain = sm.from_sampler(lambda x: draw() if x == "s" else x, start="s", **options)
    row = chain.distribution(1, "s")
    return {state: p for state, p in zip(chain.states, row, strict=True) if p}


@pytest.mark.parametrize(("source", "law"), RATIONAL)
def test_rational_draws_give_fractions(source, law):
    assert law_of(source, exact=True) == law


@pytest.mark.parametrize(("source", "law"), RATIONAL + FLOATING)
def test_draws_in_floats(source, law):
    assert law_of(source) == pytest.approx({k: float(p) for k, p in law.items()}, rel=1e-14)


@pytest.mark.parametrize(("source", "law"), RATIONAL + FLOATING)
def test_the_real_generators_agree_in_law_and_in_type(source, law):
    arguments = [np.random.default_rng(0)] * ("rng" in source)
    np.random.seed(0), random.seed(0)
    draw = function_of(source)
    values = [draw(*arguments) for _ in range(1500)]
    seen = Counter(map(label_of, values))
    assert seen.keys() == law.keys()
    assert all(stats.binomtest(seen[k], 1500, float(p)).pvalue > 1e-5 for k, p in law.items())
    form = "(lambda v: repr((type(v), np.shape(v), np.asarray(v).dtype)))({})"
    assert set(law_of(form.format(source))) == {function_of(form.format(source))(*arguments)}


@pytest.mark.parametrize(
    ("source", "chance"),
    [
        ("rng.random() < 1e-300", 1e-300),
        ("1 - rng.random() < 1e-30", 1e-30),
        ("np.log(rng.random()) > -1e-30", 1e-30),
        ("np.log(1 - rng.random()) < -600", math.exp(-600)),
        ("rng.exponential() < 1e-20", 1e-20),
        ("rng.normal() > 20", normal_tail(20)),
        ("rng.beta(2, 1) < 1e-20", 1e-40),
        ("rng.choice(2, p=[1, 1e-200]) == 1", 1e-200),
    ],
)
def test_rare_outcomes_keep_their_digits(source, chance):
    assert law_of(source)[True] == pytest.approx(chance, rel=1e-12, abs=0)


def test_a_log_ratio_beyond_the_range_of_floats():
    chain = sm.from_sampler(lambda x, rng: 1 - x if np.log(rng.random()) < -5000 else x, start=0)
    assert chain.log_gap() == pytest.approx(math.log(2) - 5000, rel=1e-14)


def test_logarithms_and_symbols_are_exact():
    assert law_of("np.log(rng.random()) < -1", exact=True)[True] == sympy.exp(-1)
    t = sympy.Symbol("t", positive=True)
    chain = sm.from_sampler(lambda x, rng: 1 - x if t / (1 + t) > rng.random() else x, [0, 1])
    assert sympy.simplify(chain.matrix()[0, 1] - t / (1 + t)) == 0
    with pytest.raises(sm.NotApplicable, match="real generator"):
        chain.simulate(3, start=0)


_OPERATIONS = ["({} * 3)", "({} / -2)", "(0.3 - {})", "({} + 0.2)", "abs({})", "np.exp({} / 9)"]
_OPERATIONS += ["np.log(abs({}) + 0.1)", "({} ** 2)", "np.sqrt(abs({}))", "(2 / (abs({}) + 1))"]


@settings(max_examples=60)
@given(
    st.lists(st.lists(st.sampled_from(_OPERATIONS), max_size=3), min_size=1, max_size=3),
    st.lists(st.sampled_from([-1.1, -0.27, 0.13, 0.47, 0.9, 1.7]), min_size=3, max_size=3),
)
def test_comparisons_of_one_uniform_number_match_a_fine_grid(routes, cuts):
    questions = []
    for route, cut in zip(routes, cuts, strict=False):
        value = "u"
        for operation in route:
            value = operation.format(value)
        questions.append(f"{value} < {cut}")
    ask = f"(lambda u: [{', '.join(questions)}])"
    answers = np.array(eval(ask)((np.arange(20_000) + 0.5) / 20_000))
    grid, law = Counter(map(tuple, answers.T.tolist())), law_of(f"{ask}(rng.random())")
    assert all(abs(law.get(k, 0) - grid[k] / 20_000) < 3e-4 for k in law.keys() | grid.keys())


CONTINUOUS = [
    *("rng.beta(2, 5)", "rng.chisquare(3)", "rng.f(3, 7)", "rng.gamma(3, 0.5)"),
    *("rng.laplace(1, 2)", "rng.logistic(1, 2)", "rng.lognormal(0.5, 2)", "rng.pareto(3)"),
    *("rng.noncentral_chisquare(3, 2)", "rng.noncentral_f(3, 7, 2)", "rng.power(3)"),
    *("rng.rayleigh(2)", "rng.standard_cauchy()", "rng.standard_gamma(3)", "rng.standard_t(3)"),
    *("rng.triangular(-1, 0.2, 3)", "rng.wald(2, 3)", "rng.weibull(3)", "np.random.beta(2, 5)"),
    *("random.betavariate(2, 5)", "random.gammavariate(3, 0.5)", "random.paretovariate(3)"),
    *("random.lognormvariate(0.5, 2)", "random.normalvariate(1, 2)", "random.triangular()"),
    *("random.triangular(-1, 3, 0.2)", "random.weibullvariate(2, 3)"),
]


@pytest.mark.parametrize("source", CONTINUOUS)
def test_a_continuous_draw_has_the_quartiles_of_the_real_generator(source):
    arguments = [np.random.default_rng(0)] * ("rng" in source)
    np.random.seed(0), random.seed(0)
    draw = function_of(source)
    cuts = np.quantile([draw(*arguments) for _ in range(10_000)], [0.25, 0.5, 0.75]).tolist()
    law = law_of(f"bisect.bisect({cuts}, {source})")
    assert law == pytest.approx(dict.fromkeys(range(4), 0.25), abs=0.02)


@pytest.mark.parametrize("source", ["round(rng.normal()) % 2", "rng.beta(2, 3) < 0.5"])
def test_a_continuous_draw_without_an_exact_law_is_refused_in_fractions(source):
    with pytest.raises(sm.NotApplicable, match="Use floats"):
        law_of(source, exact=True)


@pytest.mark.parametrize(
    "source",
    [
        "(lambda e: spacings(e)[0] < 0.5 and e[0] < 1)(rng.exponential(size=2))",
        "(lambda e: e[0] < 1 and spacings(e)[0] < 0.5)(rng.exponential(size=2))",
        "(lambda e: e[1] / e.sum() < 0.5)(rng.exponential(size=3))",
        "spacings(rng.exponential([1, 2]))[0] < 0.5",
        "spacings(rng.random(2))[0] < 0.5",
    ],
)
def test_other_sums_are_not_taken_for_sorted_uniform_numbers(source):
    with pytest.raises(sm.InputError, match="continuous value"):
        law_of(source)
