"""Algorithm 6 and sequential IMH differ little in their autocorrelation. Draws Figure 7.

The paper leaves some choices open. Here the function is the first coordinate, the t laws are
multivariate with identity shape, and the two proposals alternate. Trials do not depend on the
state, so they are drawn in bulk, and only the accept step runs in a loop. The same code is
also run on a finite problem, where the library's matrices can say whether it is right.
"""

import numpy as np
from scipy import stats

import spectral_mtm as sm

from .figures import (
    LINES,
    Plate,
)
from .verdicts import (
    ILLUSTRATED,
    picture,
    run_alone,
)

CLAIM, EXPECTED = "Example 6, Figure 7", ILLUSTRATED

LAGS, BATCH = 200, 50_000


def problem(family, d):
    """Return the target's two components, and the two proposals."""
    zero = np.zeros(d)
    if family == "Gaussian":
        law = stats.multivariate_normal
        return [law(zero), law(zero + 3)], [law(zero), law(zero, 9)]
    law = stats.multivariate_t
    return [law(zero, df=3), law(zero + 4, df=3)], [law(zero, df=3), law(zero, df=5)]


def draw(components, proposals, k, count, generator):
    """Return the first coordinates of count × k trials, and their weights under both proposals."""
    x = np.stack(
        [proposals[j % 2].rvs(count, random_state=generator).reshape(count, -1) for j in range(k)],
        axis=1,
    )
    return x[..., 0], weigh(components, proposals, x.reshape(count * k, -1)).reshape(2, count, k)


def weigh(components, proposals, x):
    target = np.logaddexp(*(law.logpdf(x) for law in components)) - np.log(2)
    return np.exp([target - law.logpdf(x) for law in proposals])


def follow(held, kinds, bars, x, w):
    """Accept candidate i if the held state's weight, under proposal kinds[i], is below bars[i]."""
    source, weights = np.zeros(len(bars), dtype=int), held[1:]
    for i, (kind, bar) in enumerate(zip(kinds.tolist(), bars.tolist(), strict=True)):
        if weights[kind] < bar:
            source[i], weights = i + 1, (w.item(0, i), w.item(1, i))
    path = np.append(held[0], x)[np.maximum.accumulate(source)]
    return path, (path[-1], *weights)


def paths(components, proposals, k, iterations, generator):
    """Return the first coordinate along both samplers, which share their trials."""
    start = np.atleast_1d(components[0].rvs(random_state=generator))
    held = [(start[0], *weigh(components, proposals, start[None]).ravel())] * 2
    parts, rows, kinds = ([], []), np.arange(BATCH), np.arange(k) % 2
    for _ in range(iterations // BATCH):
        x, w = draw(components, proposals, k, BATCH, generator)
        own = np.where(kinds, w[1], w[0])
        total, u = own.sum(axis=1), 1 - generator.random((BATCH, k))
        j = (own.cumsum(axis=1)[:, :-1] < (generator.random(BATCH) * total)[:, None]).sum(axis=1)
        bars = total / u[:, 0] - (total - own[rows, j])
        tries, held[0] = follow(held[0], kinds[j], bars, x[rows, j], w[:, rows, j])
        steps, held[1] = follow(
            held[1], np.tile(kinds, BATCH), (own / u).ravel(), x.ravel(), w.reshape(2, -1)
        )
        parts[0].append(tries)
        parts[1].append(steps[k - 1 :: k])
    return map(np.concatenate, parts)


class Finite:
    """A law on 0, 1, ..., with the two methods of scipy's laws that `paths` calls."""

    def __init__(self, *weights):
        self.masses = np.array(weights) / sum(weights)

    def rvs(self, size=None, *, random_state):
        return random_state.choice(len(self.masses), size, p=self.masses)

    def logpdf(self, x):
        return np.log(self.masses[x[:, 0]])


def follows_the_matrices(generator):
    components = Finite(8, 3, 1, 1), Finite(1, 1, 2, 9)
    proposals = Finite(6, 3, 2, 1), Finite(1, 2, 2, 1)
    target = sum(law.masses for law in components)
    in_turn = [proposals[j % 2].masses for j in range(3)]
    chains = sm.mtm_nonidentical(target, in_turn), sm.sequential_imh(target, in_turn)
    return all(map(sm.cross_check, chains, paths(components, proposals, 3, 2 * BATCH, generator)))


def autocorrelation(path):
    sums = np.fft.irfft(abs(np.fft.rfft(path - path.mean(), 2 * len(path))) ** 2)
    return sums[: LAGS + 1] / sums[0]


def check(options):
    iterations, generator = 10**6 if options.full else 10**5, np.random.default_rng(0)
    note = "" if options.full else " (the paper uses 1,000,000)"
    plate = Plate(7, f"Mixture targets, {iterations:,} iterations{note}", 3, rows=2)
    targets = [("Gaussian", d) for d in (3, 4, 5)] + [("t", d) for d in (1, 2, 3)]
    differences = []
    for index, (family, d) in enumerate(targets):
        plate.panel(index, f"{family} mixture, d = {d}", "lag", "autocorrelation")
        for k, line in zip((2, 6, 10), LINES, strict=True):
            curves = list(
                map(autocorrelation, paths(*problem(family, d), k, iterations, generator))
            )
            for sampler, name in enumerate(("Algorithm 6", "sequential IMH")):
                plate.curve(f"{name}, k = {k}", range(LAGS + 1), curves[sampler], sampler, line)
            differences.append(abs(curves[0] - curves[1]).max())
    plate.save(options)
    return picture(np.median(differences) < 0.1 and follows_the_matrices(generator)), (
        f"At {iterations:,} iterations{note}, the two curves are at most "
        f"{np.median(differences):.3f} "
        f"apart in the median case, and {max(differences):.3f} in the worst."
    )


if __name__ == "__main__":
    run_alone()
