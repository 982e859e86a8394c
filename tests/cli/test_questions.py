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


@pytest.mark.parametrize("flags", ["--f=-1,0", "-f 0,1", "--f-column height"])
def test_compare_ranks_by_a_function(flags, tmp_path, capsys):
    (tmp_path / "w.csv").write_text("state,height,target\nlow,-1,1\nhigh,0,3\n")
    outputs = f"--json --csv {tmp_path}/out.csv --plot {tmp_path}/out.svg"
    command = f"compare {tmp_path}/w.csv --exact --sampler mtm-is,imh -k 2 {flags} {outputs}"
    assert main(command.split()) == 0
    rows = json.loads(capsys.readouterr().out)["samplers"]
    # π(0) π(1) (1 + λ) / (1 - λ), times 2, at λ = 1/9 and 1/6
    assert [(r["sampler"], r["variance_cost"]) for r in rows] == [
        ("imh x2", "15/32"),
        ("mtm-is(2)", "21/40"),
    ]
    assert ",variance,variance_cost" in (tmp_path / "out.csv").read_text()
    assert "variance × cost" in (tmp_path / "out.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--f 1,2,3", "f has 3 entries"), ("--f a,b", "value 1"), ("--f-column f", "needs a FILE")],
)
def test_a_function_that_does_not_fit(flags, words, capsys):
    assert main(["compare", "--target", "1,3", *flags.split()]) == 2
    assert words in capsys.readouterr().err
