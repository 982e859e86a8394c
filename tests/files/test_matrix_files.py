"""Matrices as R, numpy, pandas and spreadsheets save and print them."""

import warnings
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
from saving import saved, workbook
from scipy import io as scipy_io

import spectral_mtm as sm

MARKET = "%%MatrixMarket matrix coordinate real general\n"


def read(path, normalize=False, **options):
    """Return the chain in a file, and the notes about it."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        chain = sm.from_matrix(*sm.read_matrix(path, **options), normalize=normalize)
    return chain, " ".join(str(note.message) for note in notes)


def with_hidden_sheet():
    book = openpyxl.Workbook()
    book.active.append([1, 2, 3])
    book.active.sheet_state, book.active = "hidden", book.create_sheet()
    for row in ([0.9, 0.1], [0.5, 0.5]):
        book.active.append(row)
    return saved(lambda content, _: book.save(content), None)


WEATHER = np.array([[0.9, 0.1], [0.5, 0.5]])
DRY_WET = ("dry", "wet")
FORMS = [  # the content, its states, and words of the note that it needs
    ("from,0.0,1.0\n0,0.9,0.1\n1,0.5,0.5\n", (0, 1), ""),
    ("row_0,1,0\n0.0,0.1,0.9\n1.0,0.5,0.5\n", (0, 1), ""),
    (",2.50,-1e-1\n-0.1,0.1,0.9\n2.5,0.5,0.5\n", ("-0.1", "2.5"), ""),
    (";0,5;1,5\n0,5;0,9;0,1\n1,5;0,5;0,5\n", ("0,5", "1,5"), ""),
    ('"","X20","X10"\n"10",0.1,0.9\n"20",0.5,0.5\n', (10, 20), ""),
    ("0,10,20\n10,0.9,0.1\n20,0.5,0.5\n", (10, 20), ""),
    ("    0.5 1.5\n0.5 0.9 0.1\n1.5 0.5 0.5\n", ("0.5", "1.5"), ""),
    ("10,20\n0.9,0.1\n0.5,0.5\n", (10, 20), "taken for states"),
    ("2.5,0.9,0.1\n7.5,0.5,0.5\n", ("2.5", "7.5"), "taken for states"),
    ("     [,1] [,2]\n[1,]  0.9  0.1\n[2,]  0.5  0.5\n", (0, 1), ""),
    ("> P\n    [,1]\ndry  0.9\nwet  0.5\n    [,2]\ndry  0.1\nwet  0.5\n", DRY_WET, ""),
    (str(WEATHER), (0, 1), ""),
    (repr(WEATHER.astype(np.float32)), (0, 1), ""),
    ("[[9.e-01\n  1.e-01]\n [5.e-01\n  5.e-01]]", (0, 1), ""),
    ("wet,dry,state\n0.1,0.9,dry\n0.5,0.5,wet\n", DRY_WET, ""),
    ("1,2,state\n0.9,0.1,1\n0.5,0.5,2\n", (1, 2), ""),
    ("0.9,0.1,dry\n0.5,0.5,wet\n", DRY_WET, ""),
    ("dry,wet,\n0.9,0.1,dry\n0.5,0.5,wet\n", DRY_WET, ""),
    (",dry,wet,Total\ndry,0.9,0.1,1\nwet,0.5,0.5,1\n", DRY_WET, "totals"),
    (",Summe,dry,wet\ndry,1,0.9,0.1\nwet,1,0.5,0.5\n", DRY_WET, "totals"),
    ("dry,wet,Total\n0.9,0.1,1\n0.5,0.5,1\n", DRY_WET, "totals"),
    ("0.9,0.1,1\n0.5,0.5,1\n", (0, 1), "totals"),
    ("to,dry,wet\nfrom,,\ndry,0.9,0.1\nwet,0.5,0.5\nSource: my diary\n", DRY_WET, "no entries"),
    (workbook([[], [None, 0.9, 0.1], [None, 0.5, 0.5]]), (0, 1), ""),
    (
        workbook(
            [["Title"], [None, None, *DRY_WET], [None, "dry", 0.9, 0.1], [None, "wet", 0.5, 0.5]]
        ),
        DRY_WET,
        "",
    ),
    (with_hidden_sheet(), (0, 1), "hidden sheet"),
    ("from,to,probability\ndry,dry,0.9\ndry,wet,0.1\nwet,dry,1/2\nwet,wet,1/2\n", DRY_WET, ""),
    (",Weight,target,source\n0,.5,1.0,1\n1,.5,0.0,1\n2,.1,1.0,0\n3,.9,0.0,0\n", (0, 1), ""),
    ("dry dry 0.9\ndry wet 0.1\nwet dry 0.5\nwet wet 0.5\n", DRY_WET, "list of moves"),
    ("i,j,p\n1,1,0.9\n1,2,0.1\n2,1,0.5\n2,2,0.5\n", (1, 2), "list of moves"),
    (MARKET + "2 2 4\n1 1 +0.9\n1 2 +1e-1\n2 1 .5\n2 2 .5\n", (0, 1), ""),
    (saved(np.lib.format.write_array, WEATHER, version=(3, 0)), (0, 1), ""),
]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("content", "states", "words"), FORMS, ids=range(len(FORMS)))
def test_forms_of_one_matrix(content, states, words, exact, file):
    chain, notes = read(file(content), exact=exact)
    assert chain.states == states
    assert words in notes if words else not notes
    assert np.array(chain.matrix(), dtype=float).tolist() == WEATHER.tolist()
    assert not exact or chain.rate() == Fraction(2, 5)


@pytest.mark.parametrize(
    "content",
    [
        ",dry,wet,Total\ndry,90,10,100\nwet,10,10,20\nTotal,100,20,120\n",
        "row_0,0,1,All\n0,90,10,100\n1,10,10,20\nAll,100,20,120\n",
        ",dry,wet\ndry,90,10\nwet,10,10\nsum,100,20\n",
        "dry,wet,Total\n90,10,100\n10,10,20\n100,20,120\n",
        "dry,90,10,100\nwet,10,10,20\nTotal,100,20,120\n",
    ],
)
def test_totals_of_counts(content, file):
    chain, notes = read(file(content), normalize=True)
    assert (len(chain.states), chain.rate()) == (2, pytest.approx(0.4))
    assert "totals" in notes


def test_a_printed_matrix_is_rescaled_only_by_its_rounding(file):
    with np.printoptions(precision=3, linewidth=30):
        chain, notes = read(file(str(np.full((7, 7), 1 / 7))))
    assert chain.matrix() == pytest.approx(np.full((7, 7), 1 / 7))
    assert "rescaled" in notes
    with pytest.raises(sm.InputError, match="sums to 0.99"):
        read(file("[[0.745 0.245]\n [0.5 0.5]]"))


@pytest.mark.parametrize(
    ("content", "transpose"),
    [
        ("rating,A,B,D\nA,0.9,0.1,0\nB,0.2,0.7,0.1\n", False),
        ("rating,D,B,A\nA,,0.1,0.9\nB,0.1,0.7,0.2\n", False),
        ("rating,A,B,D\nA,0.9,0.1,\nB,0.2,0.7,0.1\nD,,,\n", False),
        ("from,1,2,3\n1,0.9,0.1,0\n2,0.2,0.7,0.1\n", False),
        (",A,B\nA,0.9,0.2\nB,0.1,0.7\nD,0,0.1\n", True),
        ("from,to,p\nA,A,0.9\nA,B,0.1\nB,A,0.2\nB,B,0.7\nB,D,0.1\n", False),
        (MARKET + "3 3 5\n1 1 .9\n2 1 .1\n1 2 .2\n2 2 .7\n3 2 .1\n", True),
        (saved(np.save, np.array([[0.9, 0.2, 0], [0.1, 0.7, 0], [0, 0.1, 0]])), True),
    ],
    ids=range(8),
)
def test_a_state_that_has_no_row(content, transpose, file):
    with pytest.raises(sm.InputError, match="('D'|2|3) .*absorbing=True"):
        read(file(content), transpose=transpose)
    chain = read(file(content), transpose=transpose, absorbing=True)[0]
    assert chain.hitting_times(chain.states[2]) == pytest.approx([40, 30, 0])


def test_a_crosstab_whose_rows_and_columns_are_other_numbers(file):
    rows = "1,2,3\n0,1,0,0\n1,1,2,1\n2,2,1,0\n"
    with pytest.raises(sm.InputError, match="column 3 has no row"):
        read(file("row_0," + rows), normalize=True)
    assert "matched by position" in read(file("," + rows), normalize=True)[1]
    chain = read(file("," + rows), normalize=True, absorbing=True)[0]
    assert chain.matrix()[1].tolist() == [0, 0.25, 0.5, 0.25]


def test_three_moves_that_look_like_a_matrix(file):
    assert read(file("0,1,1\n1,0,0.5\n1,1,0.5\n"))[0].matrix().tolist() == [[0, 1], [0.5, 0.5]]
    assert "If it lists moves" in read(file("0,1,1\n1,2,1\n2,0,1\n"), normalize=True)[1]


def test_a_list_of_moves_stays_sparse(file):
    lines = (f"{x},{(x + step) % 20_000},0.5\n" for x in range(20_000) for step in (0, 1))
    with sm.limits(memory=2e8):
        chain = read(file("from,to,probability\n" + "".join(lines)))[0]
    assert chain.matrix(sparse=True).nnz == 40_000


def test_an_exact_reading_loses_nothing(file):
    path = file(MARKET + f"2 2 3\n1 1 0.{'9' * 400}\n1 2 1e-400\n2 2 1\n")
    assert read(path, exact=True)[0].gap() == Fraction(1, 10**400)
    with pytest.raises(sm.InputError, match="row 4.*floats cannot hold"):
        read(path)
    for writer in (np.save, scipy_io.mmwrite):
        chain, notes = read(file(saved(writer, np.full((3, 3), 1 / 3))), exact=True)
        assert chain.stationary() == [Fraction(1, 3)] * 3
        assert "rescaled" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.savez, WEATHER), r"\.npz archive"),
        (saved(scipy_io.savemat, {"P": WEATHER}), r"MATLAB \.mat"),
        (str(np.eye(100)), "left entries out"),
        ("from,to,p\na,b,1\nb,a,1\na,b,1\n", "row 4: the move from 'a' to 'b' is repeated"),
        ("from,to,x,y\na,b,1,1\n", "one column must hold"),
        (",a,b\na,1\nb,0,1\n", "row 2: there are 2 cells"),
        (',a,b\na,1,0\nb,"0,1\n', "row 3: a quote is opened"),
        (workbook([[None, "a", "b"], ["a", 1, "=1-B2"], ["b", 0, 1]]), "row 2: column 3.*formula"),
        (MARKET + "2 2 1\n1 3 1\n", "row 3.*no entry 1, 3"),
    ],
    ids=range(9),
)
def test_refusals_name_the_cause(content, message, file):
    with pytest.raises(sm.InputError, match=message):
        sm.read_matrix(file(content))


@pytest.mark.parametrize("labels", [("晴", "雨"), ("晴天", "下雨")])
def test_a_guessed_encoding_is_warned_of(labels, file):
    path = file("{},0.9,0.1\n{},0.5,0.5\n".format(*labels).encode("gbk"))
    assert "pass encoding=" in read(path)[1]
    assert (read(path, encoding="gbk")[0].states, read(path, encoding="gbk")[1]) == (labels, "")
    for wrong, message in (("ascii", "row 1: a byte is not valid"), ("hex", "not an encoding")):
        with pytest.raises(sm.InputError, match=message):
            read(path, encoding=wrong)


def test_a_state_that_takes_half_of_each_row_is_no_total(file):
    chain, notes = read(file("from,a,b,dead\na,.3,.2,.5\nb,.1,.4,.5\n"), absorbing=True)
    assert (chain.states, notes) == (("a", "b", "dead"), "")


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("90,10,100\n10,10,20\n100,20,120\n", "may be totals"),
        ("i,j,count\n1,1,9\n1,2,1\n2,1,5\n", "If it lists moves"),
        ("a,a,9O\na,b,10\nb,a,5\nb,b,5\n", "'a,a,9O', is a heading"),
        ('{"a": {"a": 90, "b": 30}, "b": {"a": 10, "b": 20}}', "transpose=True"),
    ],
)
def test_counts_that_could_be_read_in_two_ways_get_a_note(file, content, doubt):
    assert doubt in read(file(content), normalize=True)[1]
