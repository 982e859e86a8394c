"""A step may draw from any generator, wherever it keeps it."""

import dataclasses
import pickle
import random
import sys
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import spectral_mtm as sm

QUARTER = [[0.75, 0.25], [0.25, 0.75]]
MAKERS = [np.random.default_rng, np.random.RandomState, random.Random]
GLOBAL = None


def flip(x, u):
    return 1 - x if u < 0.25 else x


class Sampler:
    def __init__(self, rng):
        self.rng, self.uniform = rng, rng.random

    def by_attribute(self, x):
        return flip(x, self.rng.random())

    def by_method(self, x):
        return flip(x, self.uniform())


class Settings(NamedTuple):
    rng: object


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    rng: object


def by_global(rng):
    global GLOBAL
    GLOBAL = rng
    return lambda x: flip(x, GLOBAL.random())


def inside(holder):
    return lambda x: flip(x, holder.rng.random())


HOLDERS = {
    "attribute": lambda rng: Sampler(rng).by_attribute,
    "bound method": lambda rng: Sampler(rng).by_method,
    "closure": lambda rng: lambda x: flip(x, rng.random()),
    "global": by_global,
    "default": lambda rng: lambda x, draw=rng.random: flip(x, draw()),
    "default generator": lambda rng: lambda x, rng=rng: flip(x, rng.random()),
    "partial": lambda rng: partial(lambda own, x: flip(x, own.random()), rng),
    "named tuple": lambda rng: inside(Settings(rng)),
    "frozen": lambda rng: inside(Frozen(rng)),
    "beside a given one": lambda own: lambda x, rng: flip(x, (own, rng)[rng.integers(2)].random()),
}


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("holder", HOLDERS)
def test_a_generator_that_the_step_holds_is_stood_in_for_and_not_advanced(holder, make):
    rng = make(3)
    step, before = HOLDERS[holder](rng), pickle.dumps(rng)
    chain = sm.from_sampler(step, [0, 1])
    assert chain.matrix().tolist() == QUARTER
    assert (chain.simulate(50, seed=1) == chain.simulate(50, seed=1)).all()
    assert pickle.dumps(rng) == before


@pytest.mark.parametrize("make", MAKERS)
def test_the_generator_is_put_back_and_counts_as_no_memory(make):
    sampler = Sampler(rng := make(3))
    assert sm.verify(sm.from_sampler(sampler.by_method, [0, 1], target=[1, 1]), strict=True)
    assert sampler.rng is rng and sampler.uniform == rng.random


def test_a_generator_that_is_made_in_the_step():
    lazy = SimpleNamespace(rng=None)

    def keeps_it(x):
        lazy.rng = lazy.rng or np.random.default_rng()
        return flip(x, lazy.rng.random())

    for step in (keeps_it, lambda x: flip(x, np.random.default_rng().random())):
        assert sm.from_sampler(step, [0, 1]).matrix().tolist() == QUARTER
    assert type(lazy.rng) is np.random.Generator


def test_two_generators_with_one_seed_are_not_passed_off_as_independent():
    a, b = np.random.default_rng(0), np.random.default_rng(0)
    with pytest.warns(sm.InputWarning, match="`a` and `b` are in the same state"):
        sm.from_sampler(lambda x: int(a.integers(2) == b.integers(2)), [0, 1])


def test_functions_that_were_bound_early(tmp_path, monkeypatch):
    (tmp_path / "early.py").write_text("from random import random\nu = lambda: random()\n")
    monkeypatch.syspath_prepend(tmp_path)

    def imports(x):
        import early

        return flip(x, early.u())

    frozen = stats.uniform()
    frozen.random_state = 5
    steps = [imports, lambda x, r=random.random: flip(x, r()), lambda x: flip(x, frozen.rvs())]
    for step in steps:
        assert sm.from_sampler(step, [0, 1]).matrix().tolist() == QUARTER
    assert sys.modules.pop("early").random == random.random


def annotated(x, rng: random.Random):
    return rng.randint(0, 1)


def in_quotes(x, source: "np.random.RandomState | None" = None):
    return source.randint(0, 2)


def rarely(x, rng):
    return rng.randrange(2) if x == 1 and rng.random() < 1e-9 else rng.choice([0, 1])


@pytest.mark.parametrize(
    "step",
    [
        annotated,
        in_quotes,
        rarely,
        lambda x, rng: rng.randint(2),
        lambda x, rng: rng.randint(0, 2, size=1)[0],
        lambda x, rng: rng.randint(0, 2) if rng.rand() < 2 else x,
        lambda x, rng: rng.randint(0, 1) if rng.sample([1], 1) else x,
    ],
)
def test_a_step_gets_the_kind_of_generator_that_it_declares_or_uses(step):
    chain = sm.from_sampler(step, iter([0, 1]))
    assert chain.matrix() == pytest.approx(np.full((2, 2), 0.5))
    assert set(chain.simulate(50, seed=0)) == {0, 1}


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda x, rng: rng.randint(0, 2), "one thing for random.Random and another"),
        (lambda x, rng: rng.randrange(1) + rng.integers(2), "`integers`.*no one kind"),
        (lambda x, rng: rng.flip(), "`flip`.*no one kind.*test_generators.py"),
    ],
)
def test_the_kind_is_not_guessed(step, message):
    with pytest.raises(sm.InputError, match=message):
        sm.from_sampler(step, [0, 1])


def test_a_wrapper_that_ignores_the_state_is_told_so():
    walker = SimpleNamespace(x=0)

    def remembers(x, rng):
        walker.x = flip(walker.x, rng.random())
        return walker.x

    with pytest.raises(sm.InputError, match="never reads its first argument"):
        sm.from_sampler(remembers, [0, 1])
    restarts = sm.from_sampler(lambda x, rng: flip(0, rng.random()), [0, 1], target=[1, 1])
    assert "never reads its first argument" in sm.verify(restarts)["invariance"].detail
    biased = sm.from_sampler(lambda x, rng: flip(x, rng.random()), [0, 1], target=[1, 2])
    assert "never reads" not in sm.verify(biased)["invariance"].detail
