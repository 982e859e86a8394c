"""Plots draw the chain's numbers, at any size."""

import numpy as np
import pytest
import sympy
from matplotlib import pyplot

import spectral_mtm as sm

p = sympy.Symbol("p")
PLOTS = {
    "spectrum": lambda chain, ax: sm.plots.spectrum(chain, ax=ax),
    "distance": lambda chain, ax: sm.plots.distance(chain, ax=ax),
    "matrix": lambda chain, ax: sm.plots.matrix(chain, ax=ax),
    "rates": lambda chain, ax: sm.plots.rates({"_$\\bad$": chain.thin}, [1, 2], ax=ax),
    "histogram": lambda c, ax: sm.plots.histogram(c, 2, c.states[0], runs=50, seed=0, ax=ax),
    "autocorrelation": lambda c, ax: sm.plots.autocorrelation(
        c, range(len(c.states)), 5, 500, 0, ax=ax
    ),
}
CHAINS = [
    sm.mtm_is({"$\\bad$": 5, "b": 3, "c": 2}, k=2, exact=True),
    sm.mtm_is([1 - p, p], k=2, at={p: "1/4"}),
    sm.srswor([p, 1, 2], k=2, at={p: 3}),
    sm.from_matrix([[1, 3, 0], [0, 1, 3], [3, 0, 1]], normalize=True),
    sm.mtm_is(np.arange(1, 20_001), k=3),
]


@pytest.mark.parametrize("chain", CHAINS, ids=repr)
@pytest.mark.parametrize("name", PLOTS)
def test_plots_render_on_the_given_axes(name, chain):
    figure, ax = pyplot.subplots()
    assert PLOTS[name](chain, ax) is ax
    figure.canvas.draw()  # this is where a label would be taken for mathematics
    assert ax.get_xlabel() and ax.get_ylabel()


def test_plots_show_the_right_numbers():
    chain = CHAINS[0]
    values, rejections = (line.get_ydata() for line in sm.plots.spectrum(chain).lines)
    assert [*values, *rejections] == pytest.approx([1, *[23 / 126, 17 / 378] * 2])
    assert sm.plots.matrix(chain).images[0].get_array()[0, 1] == pytest.approx(103 / 420)
    whole, triangular, rank_one = (ax.images[0].get_array() for ax in sm.plots.decoupling(chain))
    assert whole[0, 1] == triangular[0, 1] + rank_one[0, 1] == pytest.approx(103 / 420)
    graph = sm.plots.graph(chain)
    graph.figure.canvas.draw()
    assert len(graph.patches) == 6


@pytest.mark.parametrize("chain", [CHAINS[0], sm.srswor([1, 2, 3, 9], k=2)], ids=repr)
def test_the_distance_lies_between_its_bounds(chain):
    found, upper, lower = (line.get_ydata() for line in sm.plots.distance(chain).lines)
    assert (lower <= found * (1 + 1e-9)).all() and (found <= upper).all()


def test_simulated_and_exact_agree():
    ax = sm.plots.histogram(CHAINS[0], 1, "c", runs=4000, seed=0)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(
        ax.lines[0].get_ydata(), abs=0.03
    )
    exact, simulated = sm.plots.autocorrelation(CHAINS[-2], [0, 1, 5], seed=0).lines
    assert simulated.get_ydata() == pytest.approx(exact.get_ydata(), abs=0.02)


def test_a_graph_that_could_not_be_read_is_refused():
    with pytest.raises(sm.NotApplicable, match="plots.matrix"):
        sm.plots.graph(CHAINS[-1])


@pytest.mark.parametrize("scale", ["xscale", "yscale"])
@pytest.mark.parametrize("name", PLOTS)
def test_the_users_axes_may_be_logarithmic(name, scale):
    ax = pyplot.figure().add_subplot(**{scale: "log"})
    assert PLOTS[name](sm.mtm_is(np.arange(1, 40), k=2), ax) is ax
    ax.figure.canvas.draw()
    pyplot.close(ax.figure)
