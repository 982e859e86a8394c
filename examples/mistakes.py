"""Four classic mistakes in ordinary numpy code, each beside its correction.

Every one of these samplers runs and mixes. Only the exact matrix shows at once which are wrong.
"""

from functools import partial
from itertools import combinations

import numpy as np

import spectral_mtm as sm

WEIGHTS = np.array([1, 2, 3, 4])
MODELS = [set(chosen) for size in range(4) for chosen in combinations(range(3), size)]


def shuffle(deck, rng, right=True):
    """Swapping each card with any card has 27 outcomes, which 6 orders cannot share evenly."""
    for i in range(len(deck)):
        j = rng.integers(i if right else 0, len(deck))
        deck[i], deck[j] = deck[j], deck[i]
    return deck


def neighbours(x):
    return [y for y in (x - 1, x + 1) if 0 <= y < len(WEIGHTS)]


def walk(x, rng, right=True):
    """An end has one neighbour where other states have two, so the proposal is not symmetric."""
    y = rng.choice(neighbours(x))
    hastings = len(neighbours(x)) / len(neighbours(y)) if right else 1
    return y if rng.random() < WEIGHTS[y] / WEIGHTS[x] * hastings else x


def multiple_try(x, rng, right=True):
    """The balancing set must hold the current state, beside k - 1 fresh draws."""
    trials = rng.integers(len(WEIGHTS), size=2)
    y = rng.choice(trials, p=WEIGHTS[trials] / WEIGHTS[trials].sum())
    balancing = rng.integers(len(WEIGHTS), size=2)
    if right:
        balancing[-1] = x
    return y if rng.random() < WEIGHTS[trials].sum() / WEIGHTS[balancing].sum() else x


def evidence(model):
    return 2.0 ** -len(model)


def add_or_delete(model, rng, right=True):
    """The numbers of variables that can be added, and then deleted again, are not the same."""
    adds = rng.random() < 0.5
    pool = sorted({0, 1, 2} - model if adds else model)
    if not pool:
        return model
    new = model ^ {int(rng.choice(pool))}
    ways_back = len(new) if adds else 3 - len(new)
    hastings = len(pool) / ways_back if right else 1
    return new if rng.random() < evidence(new) / evidence(model) * hastings else model


def law_of_one_shuffle(right):
    """The naive shuffle keeps the uniform law, so `verify` passes it. It only fails to reach it."""
    chain = sm.from_sampler(partial(shuffle, right=right), start=[0, 1, 2], exact=True)
    return f"one shuffle gives {chain.distribution(1, start=(0, 1, 2))}"


def verdict(step, right, **where):
    report = sm.verify(sm.from_sampler(partial(step, right=right), **where))
    return report.summary + ("" if report else f"\n{report['invariance']!r}")


GALLERY = {
    shuffle: law_of_one_shuffle,
    walk: partial(verdict, walk, start=0, target=WEIGHTS),
    multiple_try: partial(verdict, multiple_try, start=0, target=WEIGHTS),
    add_or_delete: partial(verdict, add_or_delete, states=MODELS, target=evidence),
}

if __name__ == "__main__":
    for step, finding in GALLERY.items():
        print(f"{step.__name__}: {step.__doc__}")
        print(f"With the mistake: {finding(False)}\nCorrected: {finding(True)}\n")
