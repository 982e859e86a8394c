"""What a script expects, what it found, and how the two are reported."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

CONFIRMED = "confirmed"
CORRECTED = "holds with a correction"
COUNTEREXAMPLE = "counterexample"
ILLUSTRATED = "illustrated"
FAILED = "FAILED"


def verdict(holds, as_printed=True):
    """Return the verdict on a statement, given whether it holds and whether it does as printed."""
    return FAILED if not holds else CONFIRMED if as_printed else CORRECTED


def picture(shows_it):
    """Return the verdict on a figure or remark, given whether the numbers bear it out."""
    return ILLUSTRATED if shows_it else FAILED


class Outcome(NamedTuple):
    claim: str
    expected: str
    found: str
    evidence: str

    def line(self):
        mark = "ok  " if self.found == self.expected else "FAIL"
        instead = "" if self.found == self.expected else f" (expected: {self.expected})"
        return f"{mark} {self.claim}: {self.found}{instead}. {self.evidence}"


def read_options(argv=None):
    parser = argparse.ArgumentParser(description="Check the paper's claims and draw its figures.")
    parser.add_argument("--full", action="store_true", help="use the paper's sizes throughout")
    parser.add_argument("--output", type=Path, default=Path("output"), help="folder for figures")
    return parser.parse_args(argv)


def run(script, options):
    """Run a script's `check`. It has a CLAIM and the verdict that is EXPECTED."""
    return Outcome(script.CLAIM, script.EXPECTED, *script.check(options))


def run_alone():
    outcome = run(sys.modules["__main__"], read_options())
    print(outcome.line())
    sys.exit(outcome.found != outcome.expected)
