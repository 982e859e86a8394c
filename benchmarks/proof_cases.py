"""Proofs and symbolic gaps. Each case first checks its answer."""

import math
from importlib.util import find_spec
from itertools import product

import sympy

import spectral_mtm as sm

from .cases import beside_eigvalsh
from .timing import Result, cut_off

_Z3_SECONDS = 30


def _theorem_4_by_z3(size, k):
    """Ask z3 for a counterexample in which the first weight is the largest."""
    import z3

    w, p = z3.RealVector("w", size), z3.RealVector("p", size)
    solver = z3.SolverFor("QF_NRA")
    solver.add(sum(p) == 1, sum(a * b for a, b in zip(w, p, strict=True)) == 1)
    solver.add(*(value > 0 for value in (*w, *p)), *(value <= w[0] for value in w))
    gap = k * sum(
        math.prod(p[y] for y in others) / (w[0] + sum(w[y] for y in others))
        for others in product(range(size), repeat=k - 1)
    )
    solver.add(1 - gap < (1 - 1 / w[0]) ** k)
    return str(solver.check())


def proofs():
    def margin(target, proposal):
        return sm.mtm_is(target, proposal, k=3).rate() - sm.imh(target, proposal).thin(3).rate()

    def theorem_4():
        assert sm.prove(margin, target=4, proposal=4)

    result = beside_eigvalsh("`prove` Theorem 4, N = 4, k = 3, any proposal", theorem_4, 100)
    yield result
    if find_spec("z3"):
        time, answer = cut_off(lambda: _theorem_4_by_z3(4, 3), _Z3_SECONDS)
        assert answer != "sat"
        peer = "z3" if answer == "unsat" else "z3, with no answer"
        yield Result("the same", result.ours, peer, time, math.inf)

    def is_better(target):
        return sm.dominates(sm.srswor_ii(target, k=2), sm.mtm_is(target, k=2))

    def order():
        assert sm.prove(is_better, target=6, falling=True)

    yield beside_eigvalsh("`prove` SRSWOR-II over MTM-IS, N = 6, k = 2, falling", order, 30)


def ising_rings():
    t = sympy.Symbol("t", positive=True)
    for size, within in ((6, 10), (7, 100)):
        spins = product([0, 1], repeat=size)
        target = {x: t ** sum(x[i] == x[i - 1] for i in range(size)) for x in spins}

        def gap(size=size, target=target):
            # It is (1 - tanh 2β) / n, where t = exp(2β).
            assert sympy.cancel(sm.gibbs(target, at={t: 2}).gap() * size - 2 / (t**2 + 1)) == 0

        yield beside_eigvalsh(f"gap of the Ising ring of {size}, in one symbol", gap, within)


CASES = [proofs, ising_rings]
