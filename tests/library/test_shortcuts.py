"""A shortcut may change a fit's time, and nothing else: no number, note or error."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import simeq_lib as sq
from simeq_lib.estimation import guards
from simeq_lib.language.identification import identify, is_evidently_identified
from simeq_lib.language.numbering import build_structure
from simeq_lib.sample import cells, rows
from tests.library.models import KLEIN, PAIR, close


def outcome(model, frame, method, **options):
    """Return the error's text, or else all that the fit says."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sq.SimeqWarning)
        try:
            fit = sq.Model(model).fit(frame, method, **options)
        except sq.SimeqError as error:
            return f"{type(error).__name__}: {error}"
    numbers = np.r_[fit.params, fit.std_errors, fit.resid.to_numpy().ravel()]
    return numbers.tolist(), fit.notes, fit.dropped.tolist(), fit.resid.index.tolist()


def random_model(rng):
    """Few variables, and identities with weights of one size, so that much cancels."""
    G, lines = int(rng.integers(2, 6)), []
    names = [f"y{i}" for i in range(G)] + [f"x{k}" for k in range(rng.integers(2, 7))]
    for i in range(G):
        left = f"y{rng.integers(G) if rng.random() < 0.1 else i}"
        right = rng.choice([n for n in names if n != left], rng.integers(1, 4), replace=False)
        if i and rng.random() < 0.5:
            lines.append(f"{left} = " + " ".join(f"{rng.choice(['+', '-'])} {n}" for n in right))
        else:
            lines.append(f"e{i}: {left} ~ {rng.integers(2)} + " + " + ".join(right))
    listed = {"e0": [n for n in names[G:] if rng.random() < 0.4]} if rng.random() < 0.3 else ()
    return sq.Model("\n".join(lines), instruments=listed)


def test_the_pattern_of_zeros_vouches_only_for_what_exact_arithmetic_confirms():
    rng, seen = np.random.default_rng(0), Counter()
    for _ in range(2000):
        structure = build_structure(random_model(rng)._spec)
        try:
            truth = "refuted" if any(v.reason for v in identify(structure)) else "identified"
        except sq.ModelError:
            truth = "insoluble"
        seen[is_evidently_identified(structure), truth] += 1
    assert set(seen) == {
        (True, "identified"),
        (False, "identified"),
        (False, "refuted"),
        (False, "insoluble"),
    }


def test_the_pattern_of_zeros_suffices_for_klein():
    assert is_evidently_identified(build_structure(sq.Model(KLEIN)._spec))


@pytest.mark.parametrize(
    "arguments",
    [
        {"text": "y ~ p + x\np ~ y + z", "restrictions": "p[z] = 0"},
        {"text": "y ~ p + x\np ~ y + z", "instruments": {"y": []}},
        {"text": "y ~ p + q\nw ~ z", "endogenous": ["p", "q"]},
        {"text": "y ~ a + b\na = x + z\nb = 2*x + 2*z"},
    ],
)
def test_what_the_pattern_of_zeros_cannot_see_is_still_refused(arguments):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 6)), columns=list("ypqwxz"))
    frame = frame.eval("a = x + z").eval("b = 2*x + 2*z")
    with pytest.raises(sq.IdentificationError, match="'y' is not identified: the"):
        sq.Model(**arguments).fit(frame)


@pytest.mark.parametrize("fault", ["collinear", "irrelevant", "perfect"])
def test_the_quick_guard_agrees_with_the_full_ones_at_every_distance(fault, data, monkeypatch):
    def near(distance):
        nudge = distance * np.sin(np.arange(len(data)))
        if fault == "collinear":
            return data.assign(x2=data["x1"] + nudge)
        if fault == "perfect":
            return data.assign(y1=data["y2"] + data["x1"] + nudge)
        X = np.c_[np.ones(len(data)), data[["x1", "x2", "x3", "x4"]]]
        return data.assign(y2=data["y2"] - X @ np.linalg.lstsq(X, data["y2"])[0] + data.x1 + nudge)

    frames = [near(distance) for distance in np.geomspace(1e-15, 1e-9, 49)]
    quick = [outcome(PAIR, frame, "liml") for frame in frames]
    monkeypatch.setattr(guards, "_is_clear", lambda *_: False)
    assert quick == [outcome(PAIR, frame, "liml") for frame in frames]
    assert isinstance(quick[0], str)
    assert not isinstance(quick[-1], str)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e61, 1e-300, 0.0])
@pytest.mark.parametrize("place", [0, 5, slice(1, None), slice(None)])
def test_a_frame_read_at_one_stroke_is_checked_as_closely(value, place, data, monkeypatch):
    data.iloc[place, data.columns.get_loc("x1")] = value
    model = PAIR + " + lag(y2)"
    quick = outcome(model, data, "3sls")
    monkeypatch.setattr(cells, "_SMALL", 0)
    assert quick == outcome(model, data, "3sls")


@pytest.mark.parametrize("lose_a_row", [False, True])
def test_a_column_is_judged_by_the_rows_that_are_used(lose_a_row, data):
    data["x1"] *= 1e-100
    if lose_a_row:
        data.loc[data.index[0], ["x1", "x2"]] = 1, np.nan
    assert "Column 'x1' has values of size" in outcome(PAIR, data, "3sls")


@pytest.mark.parametrize("lags", [(1,), (1, 3), (6,), (119,), (120,), (121,)])
@pytest.mark.parametrize(
    "index", [pd.RangeIndex(120), pd.period_range("1990Q1", periods=120, freq="Q")]
)
def test_lags_taken_by_position_are_those_found_by_period(lags, index, data, monkeypatch):
    model, frame = "y1 ~ " + " + ".join(f"lag(x1, {n})" for n in lags), data.set_axis(index)
    quick, read = outcome(model, frame, "ols"), rows.read_clock
    assert read(frame, None).is_regular
    monkeypatch.setattr(rows, "read_clock", lambda *given: read(*given)._replace(is_regular=False))
    assert quick == outcome(model, frame, "ols")


def test_an_identity_is_checked_in_every_band_of_a_long_table():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40_000, 2)), columns=["c", "g"])
    frame["y"] = frame["c"] + frame["g"]
    model = sq.Model("c ~ y\ny = c + g")
    close(model.fit(frame).params["c", "y"], frame.cov().eval("c / y")["g"])
    frame.loc[39_999, "y"] += 1
    with pytest.raises(sq.DataError, match="In row 39999 its sides differ by 1,"):
        model.fit(frame)


def test_renaming_the_frames_index_does_not_reach_the_fit(klein):
    fit = sq.Model(KLEIN).fit(klein)
    klein.index.name = "changed"
    assert (fit.resid.index.name, fit.dropped.name) == ("year", "year")
