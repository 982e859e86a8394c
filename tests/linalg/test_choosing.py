"""The order in which solvers are tried, on solvers that only say what they were asked."""

import math

import pytest

import spectral_mtm as sm
from spectral_mtm.linalg.solvers import NoSolution, Solution, Solver, choose


def solver(name, cost, error, applies=True, needs=0, **kind):
    def solve(calls, budget):
        calls.append((name, budget) if kind.get("is_iterative") else name)
        if isinstance(error, Exception):
            raise error
        if budget < needs:
            raise NoSolution("it ran out")
        return Solution(name, error)

    return Solver(name, "some", lambda _: applies, lambda _: cost, solve, **kind)


def tried(*solvers):
    calls = []
    return choose(solvers, calls).accepted("this").method, calls


def test_solvers_are_tried_by_cost_until_one_has_six_digits():
    solvers = [
        solver("never", math.inf, 0),
        solver("dear", 9, 0),
        solver("unfit", 1, 0, applies=False),
        solver("good", 5, 9e-7),
        solver("rough", 3, 2e-6),
        solver("lost", 2, NoSolution("no")),
    ]
    assert tried(*solvers) == ("good", ["lost", "rough", "good"])


@pytest.mark.parametrize(
    ("error", "cost", "is_refined"),
    [
        (1e-13, 2e8, False),
        (4e-12, 1.1e8, False),
        (1e-10, 4e8, True),
        (1e-10, 6e8, False),
        (1e-8, 9e8, True),
        (1e-8, 2e9, False),
    ],
)
def test_a_passable_answer_is_refined_if_that_is_cheap(error, cost, is_refined):
    method, _ = tried(solver("quick", 1e8, error), solver("fine", cost, 1e-15, refines=True))
    assert method == ("fine" if is_refined else "quick")


def test_a_worse_answer_does_not_replace_a_better_one_and_a_tolerance_is_final():
    assert tried(solver("a", 1, 1e-9), solver("b", 2, 1e-7, refines=True)) == ("a", ["a", "b"])
    assert tried(solver("a", 1, 1e-9, tolerance=1e-9), solver("b", 2, 0, refines=True))[1] == ["a"]


def test_an_iteration_gets_a_share_of_the_next_cost_and_the_rest_if_that_fails():
    iteration = solver("krylov", 10, 0, needs=500, is_iterative=True)
    assert tried(iteration, solver("dense", 300, 0)) == ("dense", [("krylov", 100), "dense"])
    calls = [("krylov", 100), "dense", ("krylov", 1e11)]
    assert tried(iteration, solver("dense", 300, 1)) == ("krylov", calls)
    assert tried(iteration, solver("dense", 1e12, 0))[1] == [("krylov", 1e11)]


def test_a_refusal_is_for_size_if_a_higher_limit_might_help():
    rough, lost = solver("a", 1, 0.01), solver("b", 2, NoSolution("no way"))
    with pytest.raises(sm.NotApplicable, match="a: its error bound is 1e-02 .* b: no way"):
        tried(rough, lost)
    with pytest.raises(sm.TooLarge, match="a: .* c: too much"):
        tried(rough, solver("c", 3, sm.TooLarge("too much")))


def test_an_iteration_is_not_cut_short_for_a_method_that_cannot_follow_it():
    iteration = solver("krylov", 10, 0, is_iterative=True)
    before, unfit = solver("rough", 5, 1), solver("unfit", 300, 0, applies=False)
    other = solver("other", 300, 0, is_iterative=True)
    assert tried(before, iteration, unfit, other)[1] == ["rough", ("krylov", 1e11)]
