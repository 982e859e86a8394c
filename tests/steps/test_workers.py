"""Rows that are worked out in other processes."""

import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client

import spectral_mtm as sm


def flip(x):
    x[np.random.randint(len(x))] ^= random.random() < 0.25
    return x


def shift(x, draw):
    return (x + draw.choice([1, 2])) % 40


def escapes_late(x, rng):
    return x if x < 20 else int(rng.normal() > rng.random())


@pytest.fixture(scope="module", params=["processes", "dask", "threads"])
def executor(request):
    make = {
        "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        "dask": lambda: Client(n_workers=2, threads_per_worker=1, dashboard_address=None),
        "threads": lambda: ThreadPoolExecutor(2),
    }
    with make[request.param]() as workers:
        yield workers


def test_workers_give_the_same_chain(executor):
    cube = sm.from_sampler(flip, start=[0] * 5, exact=True, executor=executor)
    assert cube.matrix() == sm.from_sampler(flip, start=[0] * 5, exact=True).matrix()
    assert float(cube.gap()) == 0.1  # a coordinate is flipped with chance 1/20
    ring = sm.from_step(shift, range(40), executor=executor).matrix()
    assert ring == pytest.approx((np.eye(40) + 2 * np.roll(np.eye(40), 1, axis=1)) / 3)


def test_a_workers_error_keeps_its_line(executor):
    with pytest.raises(sm.InputError, match="two random.*test_workers.py, line"):
        sm.from_sampler(escapes_late, range(21), executor=executor)


def test_a_pool_says_what_it_cannot_receive():
    with ProcessPoolExecutor(1) as pool, pytest.raises(sm.InputError, match="top level"):
        sm.from_sampler(lambda x: x, [0], executor=pool)
