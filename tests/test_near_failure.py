"""As data approach a failure of rank, a fit keeps the digits that they allow, or says so."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeq_lib as sq
from tests import oracle
from tests.test_accuracy import FITS

PAIR = "one: y1 ~ y2 + x1 + x2\ntwo: y2 ~ y1 + x3 + x4 + x5"


def noise():
    columns = ["x1", "x2", "x3", "x4", "x5", "u", "v"]
    return pd.DataFrame(np.random.default_rng(0).normal(size=(60, 7)), columns=columns)


def twins(distance):
    """A market in which x2 is x1 but for ``distance``."""
    data = noise().eval("x1 = x1 + 10").eval(f"x2 = x1 + {distance} * x2")
    return data.eval("y2 = x3 + x4 + x5 + v + 0.3 * x1").eval("y1 = y2 + x1 + u + 0.5 * v")


def ours_and_exact(how, text, data, **arguments):
    method, options, exactly = FITS[how]
    with oracle.sixty_digits():
        truth = exactly(oracle.read(text, data, **arguments))
    with warnings.catch_warnings(action="ignore", category=sq.SimeqWarning):
        return sq.Model(text, **arguments).fit(data, method, **options), truth


@pytest.mark.parametrize("strength", [1e-3, 1e-5, 1e-7, 1e-9])
@pytest.mark.parametrize("how", ["2sls", "liml", "liml-information", "liml-bekker", "comb2"])
def test_a_weak_first_stage_costs_one_digit_for_each_factor_of_ten(how, strength):
    """LIML's k - 1 is the square of the strength. Were it rounded into k, LIML would be 2SLS."""
    data = noise()
    X = np.c_[np.ones(60), data.filter(like="x")]
    data["y2"] = data.v - X @ np.linalg.lstsq(X, data.v)[0] + strength * (data.x3 + data.x4)
    data["y1"] = data.y2 + data.x1 + data.u + 0.5 * data.v
    arguments = {"endogenous": ["y2"], "instruments": ["x2", "x3", "x4", "x5"]}
    fit, truth = ours_and_exact(how, "one: y1 ~ y2 + x1", data, **arguments)
    assert not fit.notes
    assert_allclose(fit.params, truth.params, rtol=1e-13 / strength)
    assert_allclose(fit.std_errors, truth.std_errors, rtol=1e-13 / strength)


@pytest.mark.parametrize("power", range(2, 11))
@pytest.mark.parametrize("how", ["ols", "2sls", "liml", "gmm", "sur", "3sls", "fiml"])
def test_a_standard_error_that_collinearity_spoils_comes_with_a_warning(how, power):
    fit, truth = ours_and_exact(how, PAIR, twins(10.0**-power))
    warned = any("one[x1] and one[x2] can barely be told apart" in note for note in fit.notes)
    assert warned == (power > 5)
    combined = fit.params.index.isin([("one", "const")] * warned)
    assert_allclose(fit.std_errors[~combined], truth.std_errors[~combined], rtol=1e-4)


def test_a_restriction_silences_the_warning_only_if_it_tells_the_twins_apart():
    data = twins(1e-8)
    assert not sq.Model(PAIR, restrictions="one[x1] = one[x2]").fit(data, "3sls").notes
    with pytest.warns(sq.SimeqWarning, match=r"^one\[x1\] and one\[x2\] can barely"):
        sq.Model(PAIR, restrictions="one[y2] = two[x3]").fit(data, "3sls")
