"""Starts and hitting on the command line."""

import json

import pytest

from spectral_mtm.cli.main import main


@pytest.fixture
def analyze(tmp_path, capsys):
    (tmp_path / "ruin.csv").write_text(
        ",lost,one,two,won\nlost,3,0,0,0\none,2,0,1,0\ntwo,0,2,0,1\nwon,0,0,0,3\n"
    )

    def run(flags):
        start = [
            "analyze",
            "--matrix",
            str(tmp_path / "ruin.csv"),
            "--normalize",
            "--exact",
            "--json",
        ]
        status, (out, err) = main([*start, *flags.split()]), capsys.readouterr()
        return err if status else json.loads(out)

    return run


def test_the_gamblers_ruin(analyze):
    found = analyze("--from two=1 --from won=1 --hit two --avoid lost --slowest 2")
    assert found["limit"] == ["2/7", "0", "0", "5/7"] and found["eigenvalues"] == ["1", "1"]
    assert found["hitting_probabilities"] == ["0", "1/3", "1", "0"]
    assert analyze("--hit lost --hit won")["hitting_times"] == ["0", "12/7", "15/7", "0"]


def test_mistakes(analyze):
    assert "--from names 'three', which is not a state" in analyze("--from three")
    assert "twice" in analyze("--from one --from one=2")
    assert "applies to --hit" in analyze("--avoid one")
