"""What SymPy prints in each notation evaluates as in SymPy, or is refused."""

from collections import Counter

import numpy as np
import pytest

from dkengine.formulas import parse
from tests.input import random_formulas
from tests.input.random_formulas import PRINTERS, outcome


@pytest.fixture(scope="module")
def examples():
    return list(random_formulas.examples(120, seed=0))


@pytest.mark.parametrize("printer", PRINTERS)
def test_nothing_is_misread_and_nearly_all_is_read(printer, examples):
    outcomes = [outcome(printer, *example) for example in examples]
    assert [text for result, text in outcomes if result == "misread"] == []
    seen = Counter(result for result, _ in outcomes)
    # Julia's 1 // 2 is refused where nothing else in the text tells it from Python's.
    least = 0.9 if printer == "Julia" else 0.95
    assert seen["read"] >= least * (seen["read"] + seen["refused"])
    assert seen["unprintable"] < len(examples) / 3


def test_a_wrong_reading_would_be_found(examples):
    results = [outcome("LaTeX", e, points, values * 1.001)[0] for e, points, values in examples]
    assert results.count("misread") > 0.8 * len(examples)


def test_what_was_understood_reads_the_same(examples):
    for expression, points, _ in examples:
        formula = parse(str(expression), points.shape[1])
        again = parse(formula.understood, points.shape[1])
        np.testing.assert_array_equal(again(*points.T), formula(*points.T), formula.understood)
        assert again.understood == formula.understood
