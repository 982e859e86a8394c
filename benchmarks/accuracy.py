"""The error figures of docs/methods.md: ``python -m benchmarks.accuracy``."""

import numpy as np

import spectral_mtm as sm


def relative(found, exact):
    exact = np.array(exact, dtype=float)
    kept = exact > 1e-300
    return abs(found[kept] / exact[kept] - 1).max(initial=0)


def float_errors(cases=300):
    """Floats against fractions, on whole weights spread over up to 300 orders of magnitude."""
    generator = np.random.default_rng(0)
    worst = dict.fromkeys(
        ["MTM-IS eigenvalues", "moves", "stationary laws", "gaps", "diagonals"], 0
    )

    def weights(*shape):
        shifts = generator.integers(0, generator.choice([10, 100, 1000]), shape)
        return generator.integers(1, 1000, shape).astype(object) << shifts.astype(object)

    for _ in range(cases):
        size, k = int(generator.integers(3, 6)), int(generator.integers(1, 3))
        target, proposal = weights(size), weights(size)
        for builder, *arguments in [
            (sm.mtm_is, proposal),
            (sm.isir, proposal),
            (sm.srswor,),
            (sm.srswor_ii,),
            (sm.mtm, weights(size, size)),
        ]:
            floats, exact = (builder(target, *arguments, k=k, exact=e) for e in (False, True))
            found, matrix = floats.matrix(), np.array(exact.matrix(), dtype=float)
            away = ~np.eye(size, dtype=bool)
            errors = {
                "moves": relative(found[away], matrix[away]),
                "diagonals": abs(found - matrix).diagonal().max(),
                "stationary laws": relative(floats.stationary(), exact.target),
            }
            if builder is sm.mtm_is:
                errors["MTM-IS eigenvalues"] = relative(floats.eigenvalues(), exact.eigenvalues())
                general = floats.enumerated().log_gap()
                errors["gaps"] = abs(general - float(exact.log_gap().evalf(30)))
            worst |= {name: max(worst[name], error) for name, error in errors.items()}
    return worst


def false_alarms(runs=2000):
    for size, steps in ((3, 100_000), (30, 10_000), (1000, 100_000)):
        chain, other = (sm.mtm_is(np.arange(1, size + 1), k=k) for k in (2, 3))
        p = np.array([sm.cross_check(chain, steps=steps, seed=s).p_value for s in range(runs)])
        caught = sum(
            sm.cross_check(chain, other.simulate(steps, seed=s)).holds is False for s in range(100)
        )
        yield f"| {size} | {steps:,} | {(p < 0.001).sum()} | {(p < 0.05).sum()} | {caught} |"


if __name__ == "__main__":
    for name, error in float_errors().items():
        print(f"{name}: {error:.0e}")
    print("| N | steps | alarms at 0.001 | at 0.05 | k = 3 caught |")
    print(*false_alarms(), sep="\n")
