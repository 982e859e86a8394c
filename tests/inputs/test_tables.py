"""Labelled tables in memory, and the advice for a matrix whose rows do not sum to 1."""

import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import spectral_mtm as sm

WEATHER = np.array([[0.9, 0.1], [0.5, 0.5]])
PATH = np.array([0, 1, 2, 1, 1, 2, 2, 1, 3])


def followed(build, **options):
    """Build a chain with whatever options the errors advise."""
    for _ in range(3):
        try:
            return build(**options)
        except sm.InputError as problem:
            options |= dict.fromkeys(re.findall(r"(\w+)=True", str(problem)), True)
    return build(**options)


@pytest.mark.parametrize("shift", [0, 1, 0.5])
def test_a_crosstab_is_matched_by_label(shift):
    table = pd.crosstab(PATH[:-1] + shift, PATH[1:] + shift)
    with pytest.raises(sm.InputError, match=f"column {3 + shift} has no row"):
        sm.from_matrix(table, normalize=True)
    with pytest.warns(sm.InputWarning, match="no move leads there"):
        chain = followed(lambda **options: sm.from_matrix(table, **options))
    assert chain.states == tuple(x + shift for x in range(4))
    expected = [[0, 1, 0, 0], [0, 1 / 4, 1 / 2, 1 / 4], [0, 2 / 3, 1 / 3, 0], [0, 0, 0, 1]]
    np.testing.assert_allclose(chain.matrix(), expected)


@pytest.mark.parametrize(
    ("index", "columns", "states"),
    [
        (None, [1, 2], (1, 2)),
        ([1, 2], None, (1, 2)),
        ([0, 1], ["a", "b"], ("a", "b")),
        ([0, 1], ["0", "1"], ("0", "1")),
        ([1, 2], ["1.0", "2.0"], (1, 2)),
    ],
)
def test_an_axis_that_only_counts_or_spells_differently(index, columns, states):
    chain = sm.from_matrix(pd.DataFrame(WEATHER, index, columns))
    assert chain.states == states
    assert (chain.matrix() == WEATHER).all()


def test_columns_that_spell_the_row_numbers_in_another_order():
    chain = sm.from_matrix(pd.DataFrame(WEATHER[:, ::-1], columns=["1", "0"]))
    assert dict(zip(chain.states, chain.stationary(), strict=True))["0"] == pytest.approx(5 / 6)


@pytest.mark.parametrize(
    "options", [{}, {"margins_name": "Total"}, {"normalize": "index"}, {"normalize": "all"}]
)
def test_totals_are_no_state(options):
    before = ["dry"] * 100 + ["wet"] * 20
    after = ["dry"] * 90 + ["wet"] * 20 + ["dry"] * 10
    table = pd.crosstab(pd.Series(before), pd.Series(after), margins=True, **options)
    with pytest.warns(sm.InputWarning, match="totals"):
        chain = followed(lambda **options: sm.from_matrix(table, **options))
    assert (chain.states, chain.rate()) == (("dry", "wet"), pytest.approx(0.4))


def test_a_state_may_have_the_name_or_the_sums_of_a_total():
    names = ["none", "some", "all"]
    rows = np.array([[1, 1, 2]] * 3) / 4
    assert sm.from_matrix(pd.DataFrame(rows, names, names)).states == tuple(names)
    counts = pd.DataFrame([[9, 1, 10], [1, 1, 2], [10, 2, 12]], *[["a", "b", "Summe"]] * 2)
    with pytest.warns(sm.InputWarning, match="'Summe' may be a total"):
        assert len(sm.from_matrix(counts, normalize=True).states) == 3


@pytest.mark.parametrize(
    "rows",
    [
        WEATHER.T,
        100 * WEATHER.T,
        WEATHER.T * 0.999,
        sparse.csr_array(WEATHER.T),
        pd.DataFrame(WEATHER.T, list("ab"), list("ab"))[["b", "a"]],
        {"a": {"a": "9/10", "b": "1/2"}, "b": {"a": "1/10", "b": "1/2"}},
        [[9, 1], [5, 5]],
    ],
)
def test_following_the_advice_gives_the_chain(rows):
    chain = followed(lambda **options: sm.from_matrix(rows, **options))
    assert float(chain.rate()) == pytest.approx(0.4)


def test_rescaling_a_transposed_matrix_is_warned_of():
    with pytest.warns(sm.InputWarning, match="transpose=True"):
        sm.from_matrix(WEATHER.T, normalize=True)


@pytest.mark.parametrize(
    "rows", [[["1/2", "1/2"], ["0", "0.0"]], {0: {0: 1, 1: 1}}, sparse.coo_array([[2, 2], [0, 0]])]
)
def test_a_state_with_no_move_can_be_absorbing(rows):
    chain = followed(lambda **options: sm.from_matrix(rows, exact=True, **options))
    assert chain.matrix().tolist() == [[Fraction(1, 2)] * 2, [0, 1]]


@pytest.mark.parametrize("matrix", [[[5, 1], [1, 1]], [[5 / 6, 1 / 2], [1 / 6, 1 / 2]]])
def test_the_advice_of_verify_can_be_followed(matrix):
    chain = sm.imh({"a": 3, "b": 1})
    with pytest.raises(sm.InputError) as problem:
        sm.verify(chain, matrix)
    assert sm.verify(chain, eval(re.search(r"sm\.from_matrix\(.*\)", str(problem.value))[0]))
