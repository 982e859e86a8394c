"""`make mutants` runs outside CI, so this checks how it plants an error and picks its tests."""

from mutants.__main__ import tests_for as pick
from mutants.operators import mutants_of, mutated


def test_each_mutant_swaps_one_operator_and_no_annotation(tmp_path):
    (tmp_path / "a.py").write_text(
        "N = 1 + 1\ndef f(x: int | None):\n    y: int | None = x * 3\n    return 0 < y <= 6\n"
    )
    values = []
    for mutant in mutants_of(tmp_path, "a.py"):
        exec(mutated(tmp_path, mutant), space := {})
        values.append([space["f"](x) for x in (-1, 1, 9)])
    assert values == [[False, True, True], [True, False, False], [False, False, True]]


def test_the_quick_tests_that_cover_the_line_are_chosen(tmp_path):
    (tmp_path / "a.py").write_text("def f(x):\n    return x + 1\n")
    contexts = {"a.py": {1: ["other|run"], 2: ["slow|run", "quick|setup", "slowest|run"]}}
    seconds = {"other": 0, "quick": 1, "slow": 5, "slowest": 9}
    assert pick(mutants_of(tmp_path, "a.py")[0], contexts, seconds, 3) == ["quick", "slow"]
