"""Multiple-try variable selection in a small regression: the four weights, as k grows.

A state says which of six predictors are in the model, and a trial adds or drops one. The target
is the posterior under Zellner's g-prior, with g = n and all models equally likely beforehand.
"""

import networkx as nx
import numpy as np

import spectral_mtm as sm

generator = np.random.default_rng(1)
n, predictors = 60, 6
x = generator.normal(size=(n, predictors)) + generator.normal(size=(n, 1))
y = x[:, :3] @ [1, -1, 0.5] + generator.normal(size=n)
x, y = x - x.mean(axis=0), y - y.mean()


def log_posterior(model):
    columns = x[:, np.flatnonzero(model)]
    residual = y - columns @ np.linalg.lstsq(columns, y)[0]
    unexplained = residual @ residual / (y @ y)
    return ((n - 1 - sum(model)) * np.log1p(n) - (n - 1) * np.log1p(n * unexplained)) / 2


flips = nx.hypercube_graph(predictors)
target = sm.Log({model: log_posterior(model) for model in flips})
weights = ("importance", "target", "sqrt", "barker")

print("Spectral gap (higher is faster)")
print(" k" + "".join(f"{weight:>12}" for weight in weights))
for k in (1, 2, 3, 5, 8):
    gaps = (sm.mtm(target, flips, k=k, weight=weight).gap() for weight in weights)
    print(f"{k:2}" + "".join(f"{gap:12.4f}" for gap in gaps))
print("The proposal is symmetric and uniform, so the first two weights give the same chain.")
