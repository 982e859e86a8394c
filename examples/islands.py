"""A whole run with no step to call: Metropolis on five islands of growing size."""

import random

island, visits = 0, [0] * 5
for _ in range(100_000):
    neighbour = (island + random.choice([-1, 1])) % 5
    if random.random() * (island + 1) < neighbour + 1:
        island = neighbour
    visits[island] += 1
print("shares of the visits:", [round(count / sum(visits), 2) for count in visits])
