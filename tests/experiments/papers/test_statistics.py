import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from experiments.papers.cooney_statistics import anova, tables, tukey


def subjects(*columns):
    wide = pd.DataFrame(dict(zip("abc", columns, strict=False)))
    return wide.reset_index(names="subject").melt("subject", None, "model", "accuracy")


def test_with_two_methods_both_tests_are_the_paired_t_test():
    a, b = np.random.default_rng(0).normal(size=(2, 8)) + 9 * np.arange(8)
    paired, (pair,) = ttest_rel(b, a), tukey(subjects(a, b)).itertuples()
    assert anova(subjects(a, b))["f"].item() == pytest.approx(paired.statistic**2)
    assert pair.p_value == pytest.approx(paired.pvalue, rel=1e-4)
    assert (pair.low, pair.high) == pytest.approx(paired.confidence_interval(), rel=1e-4)


def test_three_methods_take_the_tabulated_range():
    """The residuals are 1, -1 and 0 by turns, and q(0.95; 3, 10) is 3.877."""
    residuals = np.array([np.roll([1, -1, 0], i) for i in range(6)])
    found = tukey(subjects(*(residuals + np.array([0, 0.5, 3])).T))
    np.testing.assert_allclose(found["gain"], [0.5, 3, 2.5])
    np.testing.assert_allclose(found["high"] - found["gain"], 3.877 * np.sqrt(12 / 10 / 6), 1e-3)
    assert list(found["p_value"] < 0.05) == [False, True, True]


def test_each_class_gets_its_own_measures():
    chances = np.array([0.9, 0.4, 0.45, 0.1])
    answers = pd.DataFrame(
        {"model": "m", "subject": "s", "label": [*"xxyy"], "predicted": [*"xyyy"]}
    )
    found = tables(answers.assign(p_x=chances, p_y=1 - chances))["classes"].set_index("label")
    assert list(found.loc["x"][1:]) == pytest.approx([1, 0.5, 2 / 3, 0.75])
    assert list(found.loc["y"][1:]) == pytest.approx([2 / 3, 1, 0.8, 0.75])
