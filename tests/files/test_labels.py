"""Labels are matched or the input is refused, and advice in an error leads to no other chain."""

import json
import unicodedata
import warnings

import numpy as np
import pandas
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import spectral_mtm as sm
from spectral_mtm.cli.main import main

WEATHER = [[0.9, 0.1], [0.5, 0.5]]


def read(path, **options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        chain = sm.from_matrix(*sm.read_matrix(path, **options))
    return chain, " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize(
    ("content", "states", "words"),
    [
        ("from,to_1,to_0\n0,0.1,0.9\n1,0.5,0.5\n", ("to_0", "to_1"), ""),
        (",s1,s0\n0,0.1,0.9\n1,0.5,0.5\n", ("s0", "s1"), "not in order"),
        (",s1,s2\n0,0.9,0.1\n1,0.5,0.5\n", ("s1", "s2"), ""),
        (",b,a\n0,0.9,0.1\n1,0.5,0.5\n", ("b", "a"), ""),
        (",To ill,To well\nwell,0.1,0.9\nill,0.5,0.5\n", ("well", "ill"), ""),
        (",To snow,To sun,Total\nsun,0.1,0.9,1\nsnow,0.5,0.5,1\n", ("sun", "snow"), "totals"),
        (",To_I,To_S\nFrom_S,0.1,0.9\nFrom_I,0.5,0.5\n", ("S", "I"), ""),
        (",b (t+1),a (t+1)\na (t),0.1,0.9\nb (t),0.5,0.5\n", ("a", "b"), ""),
        (",P(wet),P(dry)\ndry,0.1,0.9\nwet,0.5,0.5\n", ("dry", "wet"), ""),
        (",tosnow,tosun\nsun,0.1,0.9\nsnow,0.5,0.5\n", ("sun", "snow"), ""),
        (",to10,to11\n11,0.1,0.9\n10,0.5,0.5\n", (11, 10), ""),
        (',"X1","X2"\n"2",0.1,0.9\n"1",0.5,0.5\n', (2, 1), ""),
        (
            ",ne\u0301,e\u0301te\u0301\n\xe9t\xe9,0.1,0.9\nn\xe9,0.5,0.5\n",
            ("\xe9t\xe9", "n\xe9"),
            "",
        ),
        ("P =\n\n    0.9000    0.1000\n    0.5000    0.5000\n", (0, 1), ""),
        (">> P\n\nP =\n\n    0.9    0.1\n    0.5    0.5\n", (0, 1), ""),
        ("julia> P\n2×2 Matrix{Float64}:\n 0.9  0.1\n 0.5  0.5\n", (0, 1), ""),
        ("```csv\n0.9,0.1\n0.5,0.5\n```\n", (0, 1), ""),
        ("Transition matrix:\n0.9 0.1\n0.5 0.5\n", (0, 1), ""),
        ("     sun rain\n[1,] 0.9  0.1\n[2,] 0.5  0.5\n", ("sun", "rain"), ""),
        ("> P\n     sun\n[1,] 0.9\n[2,] 0.5\n     rain\n[1,] 0.1\n[2,] 0.5\n", ("sun", "rain"), ""),
        (
            "|   | b | a |\n|:--|--:|--:|\n| **a** | 0.1 | 0.9 |\n| **b** | 0.5 | 0.5 |\n",
            ("a", "b"),
            "",
        ),
        (
            "Rain\r\n\r\nfrom | a | b\r\n--- | --- | ---\r\na | 0.9 | 0.1\r\nb | 0.5 | 0.5\r\n",
            ("a", "b"),
            "",
        ),
        (",a,b,remark\na,0.9,0.1,from the diary\nb,0.5,0.5,\n", ("a", "b"), "'remark' holds no"),
        (",a,b,notes\na,0.9,0.1,\nb,0.5,0.5,\n", ("a", "b"), "'notes' holds no"),
        (
            "from,to,count,probability\na,a,9,0.9\na,b,1,0.1\nb,a,2,0.5\nb,b,2,0.5\n",
            ("a", "b"),
            "alone",
        ),
    ],
)
def test_forms_of_one_chain(file, content, states, words):
    chain, notes = read(file(content))
    assert (chain.states, chain.matrix().tolist()) == (states, WEATHER)
    assert words in notes and bool(words) == bool(notes)


@given(
    st.permutations(range(12)),
    st.sampled_from(["to_{}", "To {}", "next{}", "to {} (%)"]),
    st.sampled_from(["{}", "from_{}", "{} now"]),
)
def test_columns_in_any_order_under_any_affix(order, above, beside):
    counts = np.random.default_rng(0).integers(1, 9, (12, 12))
    index = pandas.Index([x if beside == "{}" else beside.format(x) for x in range(12)])
    frame = pandas.DataFrame(counts[:, order], index, map(above.format, order))
    assert sm.from_matrix(frame, normalize=True).matrix() == pytest.approx(
        counts / counts.sum(axis=1)[:, None]
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (",well,il\nwell,0.9,0.1\nill,0.5,0.5\n", "'il' has no row.*'ill' has no column"),
        (",a,b\nx,0.9,0.1\ny,0.5,0.5\n", "spell them alike"),
        ("from,to_1,to_2\n0,0.9,0.1\n1,0.5,0.5\n", "spell them alike"),
        (",10,11\nx0,0.9,0.1\nx1,0.5,0.5\n", "spell them alike"),
        ("from,to,p\nwell,Ill,.5\nwell,well,.5\nill,well,1\n", "If it is the state 'ill'"),
        ("from,to,p\nfrom_a,to_b,1\nfrom_b,to_a,1\n", "prefix or suffix"),
        (",a,b,n\na,0.9,0.1,30\nb,0.5,0.5,12\n", "sum to 1 without it"),
        ("a,b,c\n0.5,0.25,0.25\n0.25,0.5,0.25\n", "2 rows and 3 columns of numbers"),
        (",a,b\na,0.9,0.1\nb,0.5,0.05\n", "missing or mistyped.$"),
        ("P =\n 1.0e-01 *\n 9 1\n 5 5\n", "writematrix"),
    ],
)
def test_refusals_give_no_advice_that_leads_to_another_chain(file, content, cause):
    with pytest.raises(sm.InputError, match=cause) as refusal:
        read(file(content))
    assert "absorbing" not in str(refusal.value)


SHORT = np.array([[0.25, 0.25, 0.5], [0.125, 0.375, 0.5]])


@pytest.mark.parametrize(
    "content",
    [
        "0.25,0.25,0.5\n0.125,0.375,0.5\n",
        "a,b,c\n0.25,0.25,0.5\n0.125,0.375,0.5\n",
        ",To b,To a,To c\na,0.25,0.25,0.5\nb,0.375,0.125,0.5\n",
    ],
)
def test_absorbing_states_need_no_rows(file, content):
    assert read(file(content), absorbing=True)[0].matrix().tolist() == [*SHORT.tolist(), [0, 0, 1]]


@pytest.mark.parametrize("transpose", [False, True])
def test_the_same_for_an_array(transpose):
    with pytest.warns(sm.InputWarning, match="last 1 state"):
        chain = sm.from_matrix(SHORT.T if transpose else SHORT, transpose=transpose, absorbing=True)
    assert chain.matrix().tolist() == [*SHORT.tolist(), [0, 0, 1]]


def test_json_that_could_be_read_either_way_gets_a_note(file):
    turn = pandas.DataFrame(np.roll(np.eye(3), 1, axis=1), [*"abc"], [*"abc"])
    assert "pass transpose=True" in read(file(turn.to_json()))[1]
    chain, notes = read(file(turn.to_json()), transpose=True)
    assert (chain.matrix() == turn.to_numpy()).all() and not notes
    assert not read(file((turn + turn.T).div(2).to_json()))[1]


@pytest.mark.parametrize("content", ["k,target\n1,5\n2,3\n", "target,name\n5,a\n3,b\n"])
def test_a_column_that_could_name_the_states_is_not_dropped_in_silence(file, content):
    with pytest.warns(sm.InputWarning, match="names them, pick it"):
        assert sm.read_weights(file(content)).target == {0: 5, 1: 3}


def test_the_two_spellings_of_an_accent_are_one_label(file):
    one, two = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    assert sm.read_weights(file(f"target,block\n1,{one}\n1,{two}\n1,e\n")).blocks == [[0, 1], [2]]
    assert read(file(f"from,to,p\n{one},{two},1\n"))[0].states == (one,)
    assert sm.read_runs(file(f"{two}\n{one}\n"), [one]) == [[one, one]]


def test_a_target_file_is_matched_to_a_matrix_without_their_affixes(tmp_path, capsys):
    (tmp_path / "w").write_text("state,target\nwet,1\ndry,5\n")
    (tmp_path / "m").write_text("s_dry,s_wet\n0.9,0.1\n0.5,0.5\n")
    assert main(["verify", str(tmp_path / "w"), "--matrix", str(tmp_path / "m"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["complete"]


def vector(**weights):
    return xarray.DataArray(list(weights.values()), {"state": list(weights)})


def test_xarray_keeps_its_labels():
    chain = sm.imh(vector(a=1, b=3), vector(b=1, a=3))
    assert chain.states == ("a", "b")
    assert chain.matrix().tolist() == sm.imh([1, 3], [3, 1]).matrix().tolist()
    assert chain.distribution(0, vector(b=1, a=0)).tolist() == [0, 1]
    assert chain.asymptotic_variance(vector(b=2, a=0)) == chain.asymptotic_variance([0, 2])
    assert chain.hitting_times(vector(b=True, a=False))[1] == 0
    assert sm.imh(sm.Log(vector(a=0, b=0))).states == ("a", "b")
    assert sm.imh(xarray.DataArray([1, 3]), {0: 1, 1: 1}).states == (0, 1)
    assert sm.cross_check(chain, xarray.DataArray(chain.simulate(5000, seed=0)))


def test_a_matrix_and_a_table_in_xarray():
    matrix = xarray.DataArray(WEATHER, {"from": ["dry", "wet"], "to": ["dry", "wet"]})
    chain = sm.from_matrix(matrix.sortby("to", ascending=False))
    assert (chain.states, chain.matrix().tolist()) == (("dry", "wet"), WEATHER)
    assert sm.from_matrix(xarray.DataArray(WEATHER), ["x", "y"]).matrix().tolist() == WEATHER
    assert sm.gibbs(matrix).states[1] == ("dry", "wet")


def test_pandas_labels_are_never_paired_by_position():
    frame = pandas.DataFrame(WEATHER, ["dry", "wet"], ["dry", "wet"])
    chain = sm.from_matrix([frame.loc["wet"], frame.loc["dry"]], ["dry", "wet"])
    assert chain.matrix().tolist() == WEATHER
    with pytest.raises(sm.InputError, match="'rain', which is not a state"):
        chain.hitting_times(pandas.Series({"rain": True, "dry": False}))
    assert chain.hitting_times(pandas.Series([False, True]))[1] == 0
    turned = sm.partial_mtm_is(frame, frame.iloc[::-1, ::-1], k=2)
    assert turned.matrix() == pytest.approx(sm.partial_mtm_is(WEATHER, WEATHER, k=2).matrix())


def test_blocks_whose_names_look_alike_get_a_note(file):
    with pytest.warns(sm.InputWarning, match="'left' and 'Left.' are taken for two"):
        assert sm.read_weights(file("target,block\n1,left\n1,Left.\n")).blocks == [[0], [1]]


@pytest.mark.parametrize("top", [",From_a,From_b\nTo_a", "to\\from,a,b\na"])
def test_rows_that_are_headed_as_ends_get_a_note(file, top):
    last = top.rpartition("\n")[2].replace("a", "b")
    path = file(f"{top},0.25,0.75\n{last},0.75,0.25\n")
    assert "headed as ends" in read(path)[1] and not read(path, transpose=True)[1]


def test_a_state_named_all_is_no_total_where_the_rows_need_it(file):
    chain, _ = read(file(",none,some,all\nnone,.5,.4,.1\nsome,.1,.8,.1\n"), absorbing=True)
    assert chain.states == ("none", "some", "all")


@pytest.mark.parametrize("name", ["logp", "log 10 p"])
def test_a_column_that_may_hold_other_logarithms_gets_a_note(file, name):
    with pytest.warns(sm.InputWarning, match="is taken for"):
        sm.read_weights(file(f"{name}\n1\n2\n"), target_column=name)
