"""The best σ is about 1.594949 at d = 2, and stays between about 1.55 and 1.62 as d grows.

The paper names no sampler for these figures, and the optimum moves a little with k.
"""

from scipy import optimize

from . import gaussians
from .verdicts import CONFIRMED, run_alone, verdict

CLAIM, EXPECTED = "Best σ", CONFIRMED


def best_for(k):
    found = optimize.minimize_scalar(
        lambda sigma: -gaussians.gap(2, sigma, k), bounds=(1.4, 1.8), options={"xatol": 1e-5}
    )
    return found.x


def check(options):
    by_k = [gaussians.best_sigma(2), *map(best_for, (2, 3, 5))]
    by_d = [gaussians.best_sigma(d) for d in (2, 3, 5, 10, 30)]
    holds = min(by_k) < 1.594949 < max(by_k) and all(1.55 < s < 1.62 for s in by_k + by_d)
    return verdict(holds), (
        f"At d = 2 the optimum is {', '.join(f'{s:.4f}' for s in by_k)} for k = 1, 2, 3 and 5. "
        f"For IMH it tends to {by_d[-1]:.6f} as d grows."
    )


if __name__ == "__main__":
    run_alone()
