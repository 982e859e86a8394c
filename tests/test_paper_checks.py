"""The paper's claims, its figures' numbers, and the page that lists the verdicts."""

import csv
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from paper_checks import __main__ as everything
from paper_checks import equal_cost, example_6, gaussians, theorem_1
from paper_checks.verdicts import read_options, run

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
# Gaps by an independent quadrature: the figure, panel, curve, x, and the gap.
POINTS = {
    "example_1": [(1, "m = 1000", "MTM-IS(k)", 5, 0.86801743486)],
    "example_2": [(2, "θ = 0.05", "MTM-IS(k)", 10, 0.414365765031)],
    "example_3": [(3, "scale 20", "MTM-IS(k)", 5, 0.21685983)],
    "figure_4": [(4, "rate", "MTM-IS(5)", 2, 0.67788434)],
    "figure_5": [(5, "rate", "MTM-IS(5), σ = 1.1", 2, 0.050863197)],
}


@pytest.mark.parametrize("name", everything.SCRIPTS)
def test_each_claim_has_the_verdict_in_the_docs(name, tmp_path):
    outcome = run(import_module(f"paper_checks.{name}"), read_options(["--output", str(tmp_path)]))
    listed = re.search(rf"^\|.*/{name}\.py\) *\| *([^|]*?) *\|", PAGE, re.M)[1]
    assert outcome.found == outcome.expected == listed, outcome.evidence
    for number, panel, curve, x, gap in POINTS.get(name, []):
        with (tmp_path / f"figure_{number}.csv").open(encoding="utf-8") as table:
            rates = {(r["panel"], r["curve"], r["x"]): float(r["y"]) for r in csv.DictReader(table)}
        assert 1 - rates[panel, curve, str(x)] == pytest.approx(gap, rel=1e-6)


def test_no_script_is_left_out():
    scripts = {
        p.stem for p in ROOT.glob("paper_checks/*.py") if "\nCLAIM, " in p.read_text("utf-8")
    }
    assert scripts == set(everything.SCRIPTS)


def test_a_disagreement_fails_the_run(monkeypatch, capsys):
    monkeypatch.setattr(everything, "SCRIPTS", ["theorem_1", "example_4"])
    assert everything.main([]) == 0
    monkeypatch.setattr(theorem_1, "holds_for_mtm_is", lambda claim: (False, "no case"))
    assert everything.main([]) == 1
    assert "FAIL Theorem 1" in capsys.readouterr().out


def test_example_6_notices_when_every_move_is_accepted(monkeypatch):
    follow = example_6.follow
    monkeypatch.setattr(
        example_6,
        "follow",
        lambda held, kinds, bars, *rest: follow(held, kinds, bars + np.inf, *rest),
    )
    assert not example_6.follows_the_matrices(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("d", "sigma", "shifted", "gaps"),
    [
        (1, 2, 0, {1: 0.5, 2: 0.70828861, 5: 0.89005727, 10: 0.94831874}),
        (2, 2, 0, {1: 0.25, 2: 0.41782442, 5: 0.67788434, 10: 0.82791474}),
        (5, 2, 0, {1: 0.03125, 2: 0.060896526, 5: 0.14123516, 10: 0.25150283}),
        (10, 2, 0, {1: 0.0009765625, 2: 0.0019513183, 5: 0.0048647929, 10: 0.0096848922}),
        (2, 1.1, 2 / 3, {1: 0.010598175, 5: 0.050863197}),
        (2, 2, 2 / 3, {1: 0.24237451, 5: 0.66449369}),
        (2, 5, 2 / 3, {1: 0.047742393, 5: 0.20975456}),
    ],
)
def test_gaussian_gaps(d, sigma, shifted, gaps):
    assert {k: gaussians.gap(d, sigma, k, shifted) for k in gaps} == pytest.approx(gaps, rel=1e-6)


@pytest.mark.parametrize(
    ("d", "sigma", "gap"),
    [
        (1, 1.50862, 0.58048209),
        (2, 1.57876, 0.292571),
        (3, 1.60516, 0.13767318),
        (5, 1.61668, 0.028795079),
        (10, 1.61803, 0.0005548404),
    ],
)
def test_the_best_sigma(d, sigma, gap):
    assert gaussians.best_sigma(d) == pytest.approx(sigma, abs=1e-5)
    assert gaussians.gap(d, gaussians.best_sigma(d), 1) == pytest.approx(gap, rel=1e-6)


def test_the_published_table_is_the_one_that_is_checked():
    page = (ROOT / "docs" / "past-the-paper.md").read_text(encoding="utf-8")
    assert "\n".join(equal_cost.table()) in page
