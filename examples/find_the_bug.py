"""Find the bug in a multiple-try sampler that forgets the current state.

The balancing set must hold k - 1 fresh draws and the current state. Drawing all k afresh looks
harmless, and the chain still mixes well, but it samples the wrong law.
"""

from fractions import Fraction

import spectral_mtm as sm

TARGET = {"a": Fraction(6, 10), "b": Fraction(3, 10), "c": Fraction(1, 10)}
STATES, K = list(TARGET), 2


def sampler(keep_current):
    def step(x, draw):
        def propose():
            return STATES[draw.choice([1, 1, 1])]

        trials = [propose() for _ in range(K)]
        weights = [TARGET[trial] for trial in trials]
        y = trials[draw.choice(weights)]
        balancing = [propose() for _ in range(K - 1)] + [x if keep_current else propose()]
        return y if draw.accept(sum(weights), sum(TARGET[z] for z in balancing)) else x

    return sm.from_step(step, STATES, target=TARGET)


for title, keep_current in (("Forgetting the current state", False), ("Keeping it", True)):
    chain = sampler(keep_current)
    print(f"{title}: rate {float(chain.rate()):.3f}\n{sm.verify(chain)}\n")
