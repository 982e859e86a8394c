"""Run PyMC's own step methods for discrete variables over every outcome, and report their laws.

It needs the extra: ``pip install "spectral-mtm[pymc]"``.
"""

import itertools

import numpy as np
import pymc as pm

import spectral_mtm as sm


def check(title, model, states, method, **options):
    """The model has one variable, x. A step method draws from its attribute `rng`."""
    with model:
        sampler = method([model["x"]], **options)
    logp, dtype = model.compile_logp(), model["x"].dtype
    # The Gibbs methods shuffle their order in place. That is memory, so each step starts afresh.
    orders = {n: list(vars(sampler)[n]) for n in ("order", "dimcats") if n in vars(sampler)}

    def step(x, rng):
        sampler.rng = rng
        for name, order in orders.items():
            setattr(sampler, name, list(order))
        return sampler.step({"x": np.array(x, dtype)})[0]["x"]

    target = sm.Log(lambda x: float(logp({"x": np.array(x, dtype)})))
    chain = sm.from_sampler(step, states, target=target)
    print(f"{title}: {sm.verify(chain).summary}")
    print(f"    target  {chain.target.round(8)}\n    samples {chain.stationary().round(8)}")


with pm.Model() as binary:
    x = pm.Bernoulli("x", [0.2, 0.7], shape=2)
    pm.Potential("coupling", 0.8 * x[0] * x[1])
with pm.Model() as categorical:
    pm.Categorical("x", [0.6, 0.3, 0.1])

print(f"PyMC {pm.__version__}")
pairs = list(itertools.product([0, 1], repeat=2))
check("BinaryMetropolis", binary, pairs, pm.BinaryMetropolis)
check("BinaryGibbsMetropolis", binary, pairs, pm.BinaryGibbsMetropolis)
for proposal in ("uniform", "proportional"):
    title = f"CategoricalGibbsMetropolis({proposal=})"
    check(title, categorical, range(3), pm.CategoricalGibbsMetropolis, proposal=proposal)
