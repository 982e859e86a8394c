"""Draw the README's picture: ``python examples/draw_headline.py [file]``."""

import sys

from matplotlib.figure import Figure

import spectral_mtm as sm

target = [0.6**x for x in range(12)]
figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
samplers = {
    "k independent tries (MTM-IS)": lambda k: sm.mtm_is(target, k=k),
    "k steps with one try (IMH)": sm.imh(target).thin,
    "k tries without replacement (SRSWOR-II)": lambda k: sm.srswor_ii(target, k=k),
}
sm.plots.rates(samplers, range(1, 13), ax=left).set_title("Three ways to spend k evaluations")
sm.plots.distance(sm.mtm_is(target, k=3), ax=right)
figure.savefig(sys.argv[1] if sys.argv[1:] else "headline.png", dpi=100)
