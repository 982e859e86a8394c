"""Derive a rate, its limit for many states, and the best proposal in a family.

One state holds half of the target, and the other N - 1 share the rest.
"""

import sympy
from sympy import Rational

import spectral_mtm as sm

N, q = sympy.symbols("N q", real=True)
target = sm.Groups([(N - 1, 1), (1, N - 1)])

uniform = sm.mtm_is(target, k=2, at={N: 10})
print("rate of MTM-IS(2) with a uniform proposal:", uniform.rate())
print("which holds for", uniform.conditions())
print("N times the gap tends to", sympy.limit(N * uniform.gap(), N, sympy.oo))

# Now the proposal gives the heavy state the mass q. The formula changes where the weights cross.
proposal = sm.Groups([(q, 1), ((1 - q) / (N - 1), N - 1)])
for point in (Rational(1, 4), Rational(3, 4)):
    chain = sm.mtm_is(target, proposal, k=2, at={N: 10, q: point})
    print(f"\nfor {chain.conditions()} the rate is {chain.rate()}")
    print("which is zero at q =", sympy.solve(chain.rate(), q))
print("\nNo rate is below zero, so the root that both ranges hold, q = 1/2, is the best.")
