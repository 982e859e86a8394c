"""The search for counterexamples."""

from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import spectral_mtm as sm


def general_mtm(target, proposal):
    steps = sm.metropolis_hastings(target, proposal).thin(2)
    return sm.mtm(target, proposal, k=2).rate() - steps.rate()


def theorem_4(target, proposal):
    return sm.mtm_is(target, proposal, k=2).rate() - sm.imh(target, proposal).thin(2).rate()


def without_replacement(target):
    return sm.mtm_is(target, k=2).rate() - sm.srswor(target, k=2).rate()


def test_it_finds_the_known_counterexample():
    found = sm.refute(general_mtm, target=3, proposal=(3, 3), seed=1, budget=500)
    tries = sm.mtm(**found.inputs, k=2).enumerated().rate()
    steps = sm.metropolis_hastings(**found.inputs).enumerated().rate() ** 2
    assert float(found.margin) == pytest.approx(float(tries - steps))
    assert found.margin < 0
    assert all(weight.is_Integer and weight <= 30 for weight in found.inputs["target"])


def test_it_finds_none_for_a_theorem():
    assert sm.refute(theorem_4, target=3, proposal=3, seed=0, budget=1500) is None


def test_a_float_margin_is_not_enough():
    def only_in_floats(x):
        return -1e-3 if x.dtype == float else 0

    assert sm.refute(only_in_floats, x=2, seed=0, budget=50) is None
    with pytest.raises(sm.InputError, match="cannot be confirmed"):
        sm.refute(lambda x: -0.5 * x[0], x=2, seed=0, budget=50)


def test_a_margin_that_fails_in_fractions_is_told_so():
    with pytest.raises(sm.InputError, match="run again in fractions"):
        sm.refute(lambda x: sm.srswor(x, k=1).eigenvalues().min(), x=3, seed=0, budget=30)


def test_every_executor_gives_the_same_answer():
    def search(executor):
        return sm.refute(without_replacement, target=3, seed=3, budget=750, executor=executor)

    alone = search(None)
    assert alone.margin < 0
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert search(pool) == alone
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        assert search(client.get_executor()) == alone


def test_an_interrupt_keeps_what_was_found():
    def interrupted(after):
        calls = iter(range(after))

        def margin(x):
            if next(calls, None) is None:
                raise KeyboardInterrupt
            return x[0] - x[1]

        return margin

    assert sm.refute(interrupted(600), x=2, seed=0).margin < 0
    with pytest.raises(KeyboardInterrupt):
        sm.refute(interrupted(3), x=2, seed=0)


def test_a_search_whose_simplex_would_not_fit_is_refused():
    """Nelder-Mead holds n + 1 points of n floats."""
    with sm.limits(memory=8 * 1000**2), pytest.raises(sm.TooLarge, match="1000 weights"):
        sm.refute(lambda x: 1, x=1000, budget=1)


@pytest.mark.parametrize(("size", "starts"), [(5, 3), (20, 2)])
def test_the_budget_is_spent_on_starts_that_grow_with_the_dimension(size, starts, monkeypatch):
    budgets = []
    monkeypatch.setattr(
        import_module(sm.refute.__module__), "_search", lambda *a: budgets.append(a[3])
    )
    sm.refute(lambda x: 1, x=size, budget=600)
    assert (len(budgets), sum(budgets)) == (starts, 600)


@pytest.mark.parametrize(
    ("margin", "least"),
    [
        (lambda x: 2 - x[0] / x[1], [3, 1]),
        (lambda x: 20 - x[0] / x[1], [21, 1]),
        (lambda x: abs(x[0] / x[1] * 70 - 100) - 1, [10, 7]),
    ],
)
def test_the_least_counterexample_is_found(margin, least):
    assert sm.refute(margin, x=2, seed=0, budget=250).inputs == {"x": least}


@pytest.mark.parametrize("value", [True, "1", float("nan")])
def test_a_margin_must_be_a_number(value):
    with pytest.raises(sm.InputError, match="must be a number"):
        sm.refute(lambda x: value, x=2, budget=5)


@pytest.mark.parametrize(("margin", "shapes"), [(3, {"x": 2}), (min, {})])
def test_a_search_needs_a_function_and_shapes(margin, shapes):
    with pytest.raises(sm.InputError, match="needs a function"):
        sm.refute(margin, **shapes)


def test_a_margin_that_is_positive_in_fractions_is_no_counterexample():
    assert sm.refute(lambda x: -1.0 if x.dtype == float else 1, x=2, seed=0, budget=20) is None


def test_a_point_is_first_rounded_to_weights_up_to_two():
    seen = []

    def margin(x):
        seen.append(x.max())
        return 1 - x[0] / x[1]

    assert sm.refute(margin, x=2, seed=0, budget=20).inputs == {"x": [2, 1]} and seen[20] == 2


def test_the_search_reaches_weights_that_are_far_apart():
    assert sm.refute(lambda x: 500 - x[0] / x[1], x=2, seed=0, budget=100)
