"""Stationary laws, hitting, limits and variances, which all come from mean numbers of visits."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..arithmetic.base import Array, Mask, Numbers, Positions, Scalar
from ..arithmetic.floats import DOUBT, EPSILON, unsupported
from ..arithmetic.results import Vector
from ..arithmetic.wide import Wide, narrow
from ..kernel import Kernel
from .elimination import visits
from .structure import Structure, balancing_weights, can_reach
from .systems import Solver, System
from .walking import law_of


def is_large(kernel: Kernel) -> bool:
    """Tell whether a kernel goes to the sparse solvers."""
    return kernel.is_sparse and not kernel.numbers.exact


def _visited(kernel: Kernel, inside: Positions, given: Array, left: bool = False) -> Array:
    """Return G b, or b G, where G is `visits` and b is not negative. No entry may be zero."""
    if is_large(kernel) and (len(inside) > 200 or not kernel.is_listed):
        return System(kernel, inside).solve(given, left)
    green = visits(kernel, inside)
    return kernel.numbers.matmul(given, green) if left else kernel.numbers.matmul(green, given)


def _indicator(kernel: Kernel, states: Mask) -> Array:
    return kernel.numbers.widened().array(states.astype(np.int8))


def stationary_law(kernel: Kernel, members: Positions) -> Array:
    """Return the stationary law that lives on one recurrent class."""
    numbers = kernel.numbers.widened()
    law, weights = numbers.zeros(kernel.size), None
    if len(members) == 1 or (kernel.is_listed and (numbers.exact or len(members) > 200)):
        weights = (
            numbers.ones(1) if len(members) == 1 else balancing_weights(kernel.within(members))
        )
    if weights is not None:
        law[members] = weights
    elif kernel.is_listed and len(members) < kernel.size:
        law[members] = stationary_law(kernel.within(members), np.arange(len(members)))
    else:
        law[members] = _by_returns(kernel, members)
    return law / law.sum()


def _by_returns(kernel: Kernel, members: Positions) -> Array:
    """Return the mean visits to each state between two visits to one of them, the ground."""
    if not is_large(kernel):
        onward = kernel.numbers.matmul(kernel.dense[0, 1:], visits(kernel, members[1:]))
        return np.concatenate([kernel.numbers.ones(1), onward])
    # The equations are well conditioned if the ground is soon returned to.
    guess = np.bincount(members, minlength=kernel.size).astype(float)
    for _ in range(30):
        guess = guess + narrow(kernel.push(guess))
    ground = int(guess.argmax())
    for is_last in (False, False, True):
        others = members[members != ground]
        first = kernel.push(law_of(kernel.numbers, kernel.size, ground))[others]
        system = System(kernel, others)
        if is_last or not (kernel.is_listed and system.fill.is_low and system.factors):
            break
        rough = np.nan_to_num(abs(system.factors.solve(narrow(first), "T")))
        if rough.max() < 1e3:
            break
        ground = int(others[rough.argmax()])
    weights = Wide(np.ones(len(members)))
    weights[members != ground] = system.solve(first, left=True)
    return weights


def _fates(kernel: Kernel, goal: Mask, avoided: Mask | None = None) -> tuple[Mask, Mask]:
    """Return which states may hit the goal before any avoided one, and which surely do."""
    possible = can_reach(kernel, goal, avoided)
    return possible, ~can_reach(kernel, ~possible, avoiding=goal)


def hitting_probabilities(kernel: Kernel, goal: Mask, avoided: Mask | None = None) -> Array:
    """Return for each start the probability of being in the goal before any avoided state."""
    possible, certain = _fates(kernel, goal, avoided)
    chances = _indicator(kernel, certain)
    doubtful = np.flatnonzero(possible & ~certain)
    if len(doubtful):
        chances[doubtful] = _visited(kernel, doubtful, kernel.pull(chances)[doubtful])
    return chances


def hitting_times(kernel: Kernel, goal: Mask) -> Vector:
    """Return for each start the mean time to the goal, as users get it."""
    certain = _fates(kernel, goal)[1]
    numbers = kernel.numbers.widened()
    times = numbers.zeros(kernel.size)
    waiting = np.flatnonzero(certain & ~goal)
    if len(waiting):
        times[waiting] = _visited(kernel, waiting, kernel.numbers.ones(len(waiting)))
    result = numbers.public(times, "a hitting time")
    for state in np.flatnonzero(~certain):
        result[state] = numbers.public(math.inf)
    return result


def limit_law(structure: Structure, start: Array) -> Array:
    """Return the long-run share of time in each state: each class's law, times its chance."""
    kernel, numbers = structure.kernel, structure.kernel.numbers.widened()
    reached = can_reach(kernel, numbers.nonzero(start), backwards=True)
    passing = np.flatnonzero(reached & ~structure.recurrent[structure.class_of])
    entering = start * numbers.ones(1)
    if len(passing):
        stays = numbers.zeros(kernel.size)
        stays[passing] = _visited(kernel, passing, start[passing], left=True)
        entering = entering + kernel.push(stays)
    law = np.where(structure.recurrent[structure.class_of], entering, numbers.zeros(kernel.size))
    for members in structure.closed:
        if len(members) > 1 and reached[members[0]]:
            law[members] = law[members].sum() * stationary_law(kernel, members)[members]
    return law


def _others(numbers: Numbers, law: Array) -> Positions:
    """Return all states but the heaviest, which makes the differences of visits cancel least."""
    return np.delete(np.arange(len(law)), numbers.rough_order(law)[0])


def grounded_visits(kernel: Kernel, law: Array) -> Array:
    """Return `visits` before a heavy state is hit, with zeros in that state's row and column."""
    others = _others(kernel.numbers, law)
    inner = visits(kernel, others)
    green = kernel.numbers.holding(inner).zeros((kernel.size, kernel.size))
    green[np.ix_(others, others)] = inner
    return green


def kemeny(kernel: Kernel, law: Array) -> Scalar:
    """Return the sum of 1 / (1 - λ) over the non-trivial eigenvalues."""
    green = grounded_visits(kernel, law)
    return np.diagonal(green).sum() - (law * green.sum(axis=1)).sum()


def centred(numbers: Numbers, law: Array, values: Array) -> Array:
    """Return values less their mean. A heavy state's value is taken off first, for accuracy."""
    values = values - values[numbers.rough_order(law)[0]]
    return values - (law * values).sum()


def asymptotic_variance(kernel: Kernel, law: Array, values: Array) -> Scalar:
    """Return the variance in the central limit theorem, by way of Poisson's equation."""
    numbers, others = kernel.numbers, _others(kernel.numbers, law)
    values = centred(numbers, law, values)
    variance = (law * values * values).sum()
    if not (numbers.exact or variance):
        return variance

    def summed(solve: Callable[[Array], Array]) -> Scalar:
        total = 2 * ((law * values)[others] * solve(values[others])).sum() - variance
        if numbers.exact:
            return total
        # The same sum without its signs says how much of it may be rounding.
        sizes = (abs(values) + (law * abs(values)).sum())[others]
        doubt = 8 * EPSILON * (law[others] * sizes * solve(sizes)).sum()
        if doubt > DOUBT * total and doubt > 1e-12 * variance:
            raise unsupported("this variance: its terms cancel")
        return np.maximum(total, 0.0)

    if not is_large(kernel):
        return summed(partial(numbers.matmul, visits(kernel, others)))
    system, unit = System(kernel, others), np.sqrt(Wide.of(variance))

    def quickly(solver: Solver) -> tuple[Scalar, float]:
        """The adjoint's solution y says how a residual moves the sum, and the times how y errs."""
        f, weighted = narrow(values / unit)[others], narrow(law * values / unit)[others]
        ones = np.ones(len(f))
        times = solver(ones, False, ones)
        slip, rounding = system.residual(times.astype(np.longdouble), ones, False)
        if not (slip + rounding <= 0.5).all():
            return variance, math.inf
        x, r = system.refined(solver, f, False, ones)
        y = solver(weighted, True, ones)
        slip, rounding = system.residual(y.astype(np.longdouble), weighted, True)
        total = max(float(2 * weighted @ x - 1), 0)
        error = abs(y) @ (r + 8 * EPSILON * (abs(f) + 1)) + 8 * EPSILON * (abs(weighted) @ abs(x))
        error += 2 * ((abs(slip) + rounding) @ times) * (r + 8 * EPSILON * (abs(f) + 1)).max()
        return total * variance, float(2 * error / max(total, 1e-6))

    return system.settle(quickly, lambda: summed(system.elimination.solve))
