"""A normal target and a scaled t proposal: the worse the fit, the smaller IMH's lead.

Draws Figure 3.
The printed density c t(cx) narrows as c grows, while scale c widens. Both readings are shown.
"""

from functools import partial

import numpy as np
from scipy import stats

import spectral_mtm as sm

from .figures import (
    Plate,
    against_k,
    never_faster,
)
from .verdicts import (
    ILLUSTRATED,
    picture,
    run_alone,
)

CLAIM, EXPECTED = "Example 3, Figure 3", ILLUSTRATED


def check(options):
    plate = Plate(3, "N(0, 1) and a t proposal with 10 degrees of freedom", 2, rows=2)
    scales = {"c = 2 as printed": 1 / 2, "c = 20 as printed": 1 / 20, "scale 2": 2, "scale 20": 20}
    shown, leads, largest = True, [], []
    for index, (title, scale) in enumerate(scales.items()):
        build = partial(sm.continuous.mtm_is, stats.norm(), stats.t(10, scale=scale))
        tries, steps = against_k(plate, index, title, lambda k, build=build: build(k=k))
        shown &= never_faster(tries, steps)
        leads.append(max(np.subtract(steps, tries)))
        largest.append(f"{1 / tries[0]:.3g} ({title})")
    plate.save(options)
    shown = shown and leads[1] < leads[0] and leads[3] < leads[2]
    return picture(shown), f"It holds on both readings of c; w* is {', '.join(largest)}."


if __name__ == "__main__":
    run_alone()
