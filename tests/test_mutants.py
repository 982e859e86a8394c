"""`make mutants` runs outside CI, so this checks how it plants an error and picks its tests."""

from mutants.operators import Mutant, install, mutants_of, mutated, probed
from mutants.trials import tests_for as pick


def loaded(path, source, **names):
    path.write_text(source)
    exec(compile(source, path, "exec"), names)
    return names["f"]


def test_each_mutant_swaps_one_operator_and_no_annotation(tmp_path):
    source = "N = 1 + 1\ndef f(x: int | None):\n    y: int | None = x * 3\n    return 0 < y <= 6\n"
    path, values = tmp_path / "a.py", []
    path.write_text(source)
    for mutant in mutants_of(tmp_path, "a.py"):
        install(path, mutated(tmp_path, mutant), [f := loaded(path, source)])
        values.append([f(x) for x in (-1, 1, 9)])
    assert values == [[False, True, True], [True, False, False], [False, False, True]]


def test_a_closure_that_exists_already_gets_the_error(tmp_path):
    f = loaded(tmp_path / "a.py", "def make(n):\n    return lambda x: x + n\nf = make(3)\n")
    install(tmp_path / "a.py", mutated(tmp_path, *mutants_of(tmp_path, "a.py")), [f])
    assert f(10) == 7


def test_probes_note_the_sites_that_are_reached_and_change_no_value(tmp_path):
    source, reached = "def f(x):\n    x -= 1\n    return x * 2 if x else x + 5\n", set()
    f = loaded(tmp_path / "a.py", source, _reach=reached.add)
    install(tmp_path / "a.py", probed(tmp_path, "a.py"), [f])
    assert f(4) == 6
    assert {m.change for m in mutants_of(tmp_path, "a.py") if m[:2] in reached} == {
        "`x -= 1` becomes `x += 1`",
        "`x * 2` becomes `x / 2`",
    }


def test_quick_tests_that_reach_the_site_are_chosen_and_those_of_its_folder_first():
    mutant = Mutant("spectral_mtm/linalg/a.py", 7, 1, "")
    runs = {"other": (0, 6), "quick": (1, 7), "tests/linalg/own": (2, 7), "slow": (5, 7)}
    survey = {
        name: {"seconds": seconds, "places": {mutant.file: [place]}}
        for name, (seconds, place) in runs.items()
    }
    assert list(pick(mutant, survey, 3)) == ["tests/linalg/own", "quick"]
