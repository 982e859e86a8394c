"""Where a bug is: the paths of a step, and the report that points to them."""

import random
import re
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pytest

import spectral_mtm as sm


def step(x, rng):
    y = rng.choice([0, 1, 1])
    if rng.random() < [F(1, 4), 1][y]:
        return y
    return x


CHAIN = sm.from_sampler(step, [0, 1], target=[1, 4], exact=True)


def test_paths_come_likeliest_first_with_their_lines():
    paths = CHAIN.explain(1, 1)
    assert [path.probability for path in paths] == [F(1, 3), F(1, 3), F(1, 4)]
    first, second = paths[2].choices
    line = step.__code__.co_firstlineno + 1
    assert first == ("0", F(1, 3), __file__, line, "y = rng.choice([0, 1, 1])")
    assert (second.outcome, second.probability, second.line) == ("False", F(3, 4), line + 1)
    assert repr(paths).startswith("3 paths lead from 1 to 1, with probability 11/12.")


def shuffles(x):
    random.shuffle(x)
    return x


def test_a_shuffle_is_one_choice_and_states_may_be_lists():
    (path,) = sm.from_sampler(shuffles, start=[0, 1, 2]).explain([0, 1, 2], np.array([2, 0, 1]))
    assert [(c.outcome, c.probability) for c in path.choices] == [
        ("(2, 0, 1)", pytest.approx(1 / 6))
    ]


@pytest.mark.parametrize(
    "chain",
    [
        sm.mtm_is([5, 3, 2], k=2, exact=True),
        sm.mtm([5, 3, 2], None, k=2, exact=True).enumerated(),
        sm.srswor({"a": 5, "b": 3, None: 2}, k=2, exact=True),
        sm.from_step(lambda x, draw: draw.trials([1, 2, 0], 2)[1], range(3), exact=True),
    ],
    ids=repr,
)
def test_the_paths_add_up_to_the_matrix(chain):
    for (i, j), entry in np.ndenumerate(np.array(chain.matrix())):
        paths = chain.explain(chain.states[i], chain.states[j])
        assert sum(path.probability for path in paths) == entry
        assert all("draw." in choice.source for path in paths for choice in path.choices)


def test_what_has_no_paths_says_so():
    for chain in (CHAIN.thin(2), sm.from_matrix([[1]])):
        with pytest.raises(sm.NotApplicable, match="no single step"):
            chain.explain(0, 0)
    with pytest.raises(sm.InputError, match="y"):
        CHAIN.explain(0, 7)


def test_a_failed_report_names_a_call_that_works():
    calls = re.findall(r"chain\.explain\(.*?\)", sm.verify(CHAIN)["invariance"].detail)
    flows = [sum(path.probability for path in eval(call, {"chain": CHAIN})) for call in calls]
    assert sorted(flows) == [F(1, 12), F(2, 3)]


def test_the_tree_has_a_leaf_for_each_path():
    ax = sm.plots.outcomes(CHAIN, 1)
    ax.figure.canvas.draw()
    leaves = sorted(text.get_text() for text in ax.texts if " with " in text.get_text())
    assert leaves == ["0 with 1/12", "1 with 1/3", "1 with 1/3", "1 with 1/4"]
    assert "32 likeliest" in sm.plots.outcomes(sm.mtm([1, 2, 3, 4], None, k=2), 0).get_title()


def test_a_failed_assert_shows_the_whole_report_in_pytest(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import spectral_mtm as sm\n"
        "def test_it():\n"
        "    assert sm.verify(sm.from_sampler(lambda x, g: g.integers(2), [0, 1], target=[1, 3]))"
    )
    run = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True)
    printed = " ".join(run.stdout.decode(errors="replace").split())
    assert "really has is {0: 0.5, 1: 0.5}" in printed and "chain.explain(" in printed
