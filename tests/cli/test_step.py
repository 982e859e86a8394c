"""A user's own code on the command line."""

import json

import pytest

from spectral_mtm.cli.main import main

CODE = """
import numpy as np
print("loading")
W, ZEROS = [1, 3], np.zeros(2, int)
def right(x, rng):
    y = rng.integers(2)
    return y if rng.random() * W[x] < W[y] else x
def wrong(x):
    return np.random.randint(2)
def drawn(x, draw):
    return draw.choice(W)
def flip(x, rng):
    x[rng.integers(2)] = rng.integers(2)
    return x
def flat(x):
    return 0.0
def breaks(x, rng):
    return 1 // x
if __name__ == "__main__":
    raise SystemExit("not to be run")
"""


@pytest.fixture(autouse=True)
def _file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # so that sys.path is put back
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "run.py").write_text(RUN)
    (tmp_path / "typo.py").write_text("def step(x:\n")


def test_analyze_keeps_the_codes_own_printing_out_of_its_json(capsys):
    assert main(["analyze", "--step", "mine.py:right", "--start", "0", "--exact", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rate"] == "1/3"


@pytest.mark.parametrize(
    ("flags", "status", "phrase"),
    [
        ("mine.py:right --target 1,3", 0, "Passed"),
        ("mine.py:drawn --start 0 --target mine.py:W", 0, "Passed"),
        ("mine.py:flip --start mine.py:ZEROS --log-target mine.py:flat", 0, "Passed"),
        ("mine.py:flip --start [0,0] --log-target mine.py:flat", 0, "Passed"),
        ("mine.py:wrong --target 1,3", 1, "chain.explain("),
        ("mine.py:right --start 0", 2, "No verdict"),
        ("mine.py:drawn --start 0", 2, "No verdict"),
        ("mine.py:right", 2, "needs its states"),
        ("mine.py:nothing --start 0", 2, "defines no 'nothing'"),
        ("mine.py --start 0", 2, "file.py:name"),
        ("gone.py:step --start 0", 2, "no file gone.py"),
        ("typo.py:step --start 0", 2, "SyntaxError"),
        ("mine.py:breaks --start 0", 2, "return 1 // x"),
        ("mine.py:right --start [0", 2, "not a Python literal"),
        ("mine.py:right --target 1,3 -k 3", 2, "-k does not apply to --step"),
        ("mine.py:right --target 1,3 --csv mine.py", 2, "overwritten"),
        ("mine.py:flip --start [0,0] --limit paths=9", 2, "--limit paths="),
    ],
)
def test_verify(flags, status, phrase, capsys):
    assert main(["verify", "--step", *flags.split()]) == status
    assert phrase in " ".join("".join(capsys.readouterr()).split())


RUN = """
import random
W = [6, 3, 1]
def run(weights, n):
    x = 0
    for _ in range(n):
        y = random.randrange(3)
        x = y if random.random() * weights[x] < weights[y] else x
        print(x)
if __name__ == "__main__":
    run(W, 1000)
"""


@pytest.mark.parametrize(
    "flags", [["run.py"], ["run.py", "--line", "6"], ["run.py:run", "--args", "[6, 3, 1], 9"]]
)
def test_a_loop_in_a_script_or_a_function(flags, capsys):
    assert main(["analyze", "--state", "x", "--exact", "--json", "--loop", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["rate"] == "4/9"  # 1 - 1 / max(pi / p)
    assert main(["verify", "--state", "x", "--target", "6,3,2", "--loop", *flags]) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--loop", "run.py"], "needs --state"),
        (["--loop", "run.py", "--step", "mine.py:right"], "not both"),
        (["--target", "1,2", "--state", "x"], "--state does not apply"),
        (["--loop", "run.py:run", "--state", "x"], "weights"),
        (["--loop", "run.py:run", "--state", "x", "--args", "W"], "no Python literals"),
        (["--loop", "run.py", "--state", "x", "--csv", "run.py"], "would be overwritten"),
    ],
)
def test_bad_flags_for_a_loop(flags, message, capsys):
    assert main(["analyze", *flags]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
