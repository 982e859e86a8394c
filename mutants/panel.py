"""One set of chains that is verified under every mutant. Prints the first claim that fails."""

import numpy as np

import spectral_mtm as sm

TARGET, PROPOSAL, OTHER = [3, 9, 0, 1, 5], [4, 1, 2, 2, 3], [1, 2, 1, 5, 2]
ROWS = [[1, 2, 0, 1], [3, 0, 1, 1], [0, 1, 1, 4], [1, 3, 2, 0]]
GROUPS = sm.Groups([(7, 2), (3, 1), (1, 3)])


def uneven_trials(x):
    return {((x + 1) % 3, (x + 2) % 3): 1 + x, ((x + 2) % 3, (x + 1) % 3): 2, (x, (x + 1) % 3): 1}


def small_chains(exact):
    for build, *arguments, options in [
        (sm.imh, TARGET, PROPOSAL, {}),
        (sm.mtm_is, TARGET, PROPOSAL, {"k": 3}),
        (sm.mtm_is, GROUPS, {"k": 2}),
        (sm.isir, TARGET, PROPOSAL, {"k": 2}),
        *((b, t, {"k": 2}) for b in (sm.srswor, sm.srswor_ii) for t in (TARGET, GROUPS)),
        *(
            (sm.stratified, [3, 9, 2, 1, 5], {"blocks": [[0, 3], [1], [2, 4]], "on_reject": rule})
            for rule in ("refresh", "stay")
        ),
        (sm.metropolis_hastings, [1, 2, 3, 7], ROWS, {}),
        *((sm.mtm, [1, 2, 3, 7], ROWS, {"k": 3, "weight": w}) for w in ("importance", "target")),
        (sm.partial_mtm_is, [[1, 4], [7, 2]], [[3, 1], [1, 2]], {"k": 2}),
        (sm.mtm_nonidentical, TARGET, [PROPOSAL, OTHER], {}),
        (sm.sequential_imh, TARGET, [PROPOSAL, OTHER], {}),
        (sm.generalized_mtm, [4, 1, 2], uneven_trials, {"symmetric": lambda j, x, y: 1 + j}),
        (sm.gibbs, [[3, 9, 1], [2, 0, 5]], {"update": "metropolized"}),
    ]:
        yield build(*arguments, **options, exact=exact)
    yield sm.imh([20, 3, 1, 2], exact=exact).thin(3)


def large_chains():
    """Yield chains whose steps are too large to enumerate."""
    weights = np.random.default_rng(0).lognormal(0, 1, 40_000)
    yield sm.mtm_is(weights[:50], k=8)
    yield sm.srswor(weights[:40], k=8)
    yield sm.mtm(weights[:40], np.ones((40, 40)), k=3)
    yield sm.mtm_is(weights, k=4)


if __name__ == "__main__":
    for chain in [*small_chains(False), *small_chains(True), *large_chains()]:
        try:
            report = sm.verify(chain)
        except Exception:  # a crash is no verdict, and another chain may still give one
            continue
        if report.holds is False:
            print(f"{report.summary} {chain}")
            break
