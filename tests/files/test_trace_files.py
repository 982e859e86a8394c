"""Traces as samplers save them, and rows that must not vanish from any file."""

import pytest
from saving import workbook

import spectral_mtm as sm

PAIRS = [(0, 0), (0, 1), (1, 0), (1, 1)]
STAN = """\
# model = m
# id = 1, seed = 2
lp__,accept_stat__,z
# Adaptation terminated
-1.5,1,2
-2,0.9,0
-2,1,1
#
#  Elapsed Time: 0.1 seconds
"""


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (STAN, None),
        (STAN, "z"),
        ("# run 1\n2\n# half way\n0\n1\n# end\n", None),
        ("# step state\n1 2\n2 0\n3 1\n", None),
        ("1001  2\n1002  0\n1003  1\n", None),
        ("10\t2.0E+0\n20\t0\n30\t1\n", None),
        ("iteration,value\n1,2\n2,0\n3,1\n", None),
        (",0,1\n0,1,2\n1,1,0\n2,1,1\n", "1"),
    ],
)
def test_forms_of_one_run(content, column, file):
    assert sm.read_runs(file(content), range(3), column) == [[2, 0, 1]]


@pytest.mark.parametrize("states", [PAIRS, list(map(str, PAIRS))])
@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("x,y\n0,1\n1,1\n1,0\n", None),
        ("0 1\n1.0 1.0\n1 0\n", None),
        ("1,0,1\n2,1,1\n3,1,0\n", None),
        (",draw,x,y\n0,1,0,1\n1,2,1,1\n2,3,1,0\n", None),
        ("y,energy,x\n1,0.5,0\n1,0.1,1\n0,0.2,1\n", "x,y"),
        ('state\n"(0, 1)"\n"(1,1)"\n"[1, 0]"\n', None),
    ],
)
def test_a_column_for_each_coordinate(content, column, states, file):
    assert sm.read_runs(file(content), states, column) == [[states[1], states[3], states[2]]]


def test_several_runs(file):
    runs = [["a", "b", "b"], ["b", "a", "a"]]
    assert (
        sm.read_runs(file("chain,draw,x\n0,0,a\n1,0,b\n0,1,b\n1,1,a\n0,2,b\n1,2,a"), "ab") == runs
    )
    with pytest.warns(sm.InputWarning, match="iterations jump 1 time"):
        assert sm.read_runs(file("iter,state\n1,a\n2,b\n3,b\n1,b\n2,a\n3,a"), "ab") == runs


def test_a_column_by_number_takes_no_row_for_a_header(file):
    path = file("0,0\n0,1\n0,2\n0,1\n")
    with pytest.warns(sm.InputWarning, match="counted from 1"):
        assert sm.read_runs(path, range(3), "2") == [[0, 1, 2, 1]]
    with pytest.raises(sm.InputError, match="no column '2'"):
        sm.read_weights(path, target_column="2")
    with pytest.raises(sm.InputError, match="no header"):
        sm.read_runs(file("a,a\na,b\nb,a\n"), "ab", "b")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('state,target,remark\na,1,"odd\nb,2,x\nc,3,y\n', "row 2: a quote is opened"),
        (workbook([["target"], [1], [None], [2]]), "row 3: the target is empty"),
        (workbook([[1], [None], [2]]), "row 2: the target is empty"),
        (workbook([["target"], [1], [2], ["=A2+A3"]]), "row 4.*formula with no saved value"),
    ],
    ids=range(4),
)
def test_no_weight_vanishes(content, message, file):
    with pytest.raises(sm.InputError, match=message):
        sm.read_weights(file(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('state,target,remark\na,1,"odd\nb,2,x\nc,3,odd"\n', "lines 2 to 4"),
        ("target\n1\n2\n\n3\n", "row 4 is blank"),
        ("a,1\nstate,target\nb,2\n", "row 1 is above the header"),
        ("state,target\nAll,3\na,1\nb,2\n", "row 2 may be a total"),
    ],
)
def test_what_is_left_out_or_doubtful_is_told(content, message, file):
    with pytest.warns(sm.InputWarning, match=message):
        sm.read_weights(file(content))


def test_no_step_vanishes(file):
    with pytest.raises(sm.InputError, match="row 3: the state is empty"):
        sm.read_runs(file(workbook([["state"], [1], [None], [0]])), range(2))
    with pytest.warns(sm.InputWarning, match="'c' is no state"):
        assert sm.read_runs(file("c\na\nb\n"), "ab") == [["a", "b"]]
    with pytest.raises(sm.InputError, match="row 3: 'c' is not one"):
        sm.read_runs(file("state\na\nc\nb\n"), "ab")
    with pytest.raises(sm.InputError, match="row 2: 'c' is not one"):
        sm.read_runs(file("state\nc\nd\na\n"), "ab")
    with pytest.warns(sm.InputWarning), pytest.raises(sm.InputError, match="row 2: 'd' is not"):
        sm.read_runs(file("c\nd\na\nb\n"), "ab")


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#REF!"])
def test_a_spreadsheets_error_is_no_comment(file, error):
    with pytest.warns(sm.InputWarning, match="not all iterations"):
        assert sm.read_runs(file(f"step,state\n1,a\n{error},a\n3,b\n"), "ab") == [["a", "a", "b"]]
    with pytest.raises(sm.InputError, match="row 3"):
        sm.read_runs(file(f"state\na\n{error}\nb\n"), "ab")
    with pytest.raises(sm.InputError, match="row 1.*not a number"):
        sm.read_weights(file(f"{error}\n3\n2\n"))
    with pytest.raises(sm.InputError, match="row 1.*not a number"):
        sm.read_matrix(file(f"{error},0.5\n0.5,0.5\n"))


@pytest.mark.parametrize("name", ["chain_id", "walker", "Replicate"])
def test_other_names_for_the_column_of_runs(file, name):
    runs = sm.read_runs(file(f"{name},state\n1,0\n2,2\n1,1\n2,2\n"), range(3))
    assert runs == [[0, 1], [2, 2]]


@pytest.mark.parametrize(
    ("content", "doubt"),
    [("seed,state\n1,0\n2,2\n", "'seed'"), ("iteration,state\n1,0\nNA,2\n", "iterations")],
)
def test_a_column_that_might_part_the_runs_is_not_ignored_silently(file, content, doubt):
    with pytest.warns(sm.InputWarning, match=doubt):
        assert sm.read_runs(file(content), range(3)) == [[0, 2]]


SLOW = sm.from_matrix([[0.98, 0.02, 0], [0.01, 0.98, 0.01], [0, 0.02, 0.98]])


def kept(stride, rise, header="iteration,state"):
    path = SLOW.simulate(3000 * stride, start=0, seed=0)[::stride]
    return "\n".join([header, *(f"{1 + rise * i},{x}" for i, x in enumerate(path))])


@pytest.mark.parametrize(
    ("stride", "header"), [(10, "iteration,state"), (100, "iter,state"), (10, ",state"), (10, "")]
)
def test_the_iterations_say_how_a_trace_was_thinned(file, stride, header):
    runs = sm.read_runs(file(kept(stride, stride, header)), SLOW.states)
    for chain in (SLOW, SLOW.thin(stride), SLOW.thin(5)):
        assert sm.cross_check(chain, runs=runs)
    assert sm.cross_check(SLOW, runs[0]) and sm.cross_check(SLOW, runs=runs, thin=stride)
    assert sm.cross_check(SLOW, runs=runs, thin=1).holds is False
    other = sm.from_matrix([[0.9, 0.1, 0], [0.01, 0.98, 0.01], [0, 0.02, 0.98]])
    assert f"rise by {stride}" in (check := sm.cross_check(other, runs=runs)).detail and not check


def test_iterations_that_may_count_something_else_leave_no_verdict(file):
    runs = sm.read_runs(file(kept(1, 10)), SLOW.states)
    check = sm.cross_check(SLOW, runs=runs)
    assert check.holds is None and "pass thin=1" in check.detail


def test_runs_that_are_thinned_differently_are_not_pooled(file):
    runs = [sm.read_runs(file(kept(n, n)), SLOW.states)[0] for n in (1, 2)]
    with pytest.raises(sm.InputError, match="by 1 in one run and by 2"):
        sm.cross_check(SLOW, runs=runs)


def test_a_hint_names_no_single_thinning_that_the_paths_cannot_tell():
    chain = sm.imh([5, 3, 2])
    detail = sm.cross_check(chain, chain.simulate(50_000, seed=0)[::10]).detail
    assert " to 1000 was kept; they do not show which" in detail
    assert "thin(100)" in sm.cross_check(SLOW, SLOW.simulate(300_000, seed=0)[::100]).detail


@pytest.mark.parametrize("column", [None, "2"])
def test_the_blocks_of_a_coda_file_are_not_joined(file, column):
    lines = [f"{i}  {x}" for x in (0, 2) for i in range(1001, 1021)]
    with pytest.warns(sm.InputWarning) as notes:
        assert sm.read_runs(file("\n".join(lines)), range(3), column) == [[0] * 20, [2] * 20]
    assert "CODA" in str(notes[-1].message)


def test_all_columns_that_number_runs_part_them(file):
    with pytest.warns(sm.InputWarning, match="whatever 'weight' says"):
        path = file("chain,walker,state,weight\n0,0,0,1\n0,1,2,5\n0,0,1,1\n0,1,2,1\n")
        assert sm.read_runs(path, range(3)) == [[0, 1], [2, 2]]
