"""`make mutants` runs outside CI, so this keeps its table in step with the code."""

from mutants.__main__ import source_of
from mutants.table import MUTANTS


def test_each_planted_error_has_one_place():
    assert [m for m in MUTANTS if source_of(m).read_text("utf-8").count(m.old) != 1] == []
