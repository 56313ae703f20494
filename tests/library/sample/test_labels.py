"""Periods and units are found, and given back, wherever the data keep them."""

from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import simeq_lib as sq
from tests.library.models import close
from tests.optional import require

STATIC = sq.Model("c ~ y; y = c + g")
DYNAMIC = sq.Model("c ~ y + lag(c); y = c + g")
LEVELS = pytest.mark.parametrize("levels", [["id", "t"], ["t", "id"]])
MODELS = pytest.mark.parametrize("model", [STATIC, DYNAMIC])


@pytest.fixture
def long():
    """Six units and five periods, both numbered from one, so that each can pass for the other."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.repeat(np.arange(1, 7), 5), "t": np.tile(np.arange(1, 6), 6)})
    frame["g"] = rng.normal(10, 2, 30)
    frame["c"] = 5 + frame.g + rng.normal(size=30)
    return frame.assign(y=frame.c + frame.g)


def periods(table):
    return sorted(table.index.get_level_values("t"))


@LEVELS
@MODELS
def test_a_panel_starts_and_ends_by_period_even_with_no_lag(long, levels, model):
    data = long.set_index(levels)
    fit, late = model.fit(data), [4] * 6 + [5] * 6
    assert periods(fit.simulate(data, start=4)) == late
    assert periods(sq.Model("c = y / 2; y = c + g").simulate(data, start=4)) == late
    future = long.assign(c=long.c.where(long.t < 4), y=long.y.where(long.t < 4)).set_index(levels)
    assert periods(fit.forecast(future)) == late
    assert periods(fit.residuals(future))[-7:] == [2] + [3] * 6


def test_with_no_lag_the_rows_keep_their_order_and_a_start_is_a_date(china):
    fit, backwards = sq.Model("C ~ Y; Y = C + I + G").fit(china), china[::-1]
    assert fit.simulate(backwards).index.equals(backwards.index)
    assert fit.simulate(backwards, start=1995).index.tolist() == [1996, 1995]
    assert fit.simulate(backwards, start=1995, end=1994).index.tolist() == [1995, 1994]


def test_with_no_lag_a_path_of_multipliers_runs_forward_in_time(china):
    fit = sq.Model("log(C) ~ log(Y); Y = C + I + G").fit(china)
    forward, backward = (fit.multipliers(2, data=d, start=1990) for d in (china, china[::-1]))
    close(backward.cumulative, forward.cumulative)


def test_with_no_lag_a_pair_or_the_name_of_a_unit_still_starts_a_run(long):
    data = long.assign(id="f" + long.id.astype(str)).set_index(["id", "t"])
    fit = STATIC.fit(data)
    assert fit.simulate(data, start=("f6", 2)).index.equals(data.index[-4:])
    assert fit.simulate(data, start="f6").index.equals(data.index[-5:])
    with pytest.raises(sq.DataError, match="Each unit"):
        fit.multipliers(2, data=data)


@pytest.mark.parametrize("options", [{}, {"time": "t"}, {"unit": "id", "time": "t"}])
def test_results_can_be_put_back_in_a_frame_that_has_its_periods_first(long, options):
    data = long.set_index(["t", "id"])
    fit = DYNAMIC.fit(data, **options)
    a, b, c = fit.params
    by_hand = data.c - a - b * data.y - c * data.c.groupby("id").shift()
    for found in (fit.resid, fit.residuals(data)):
        close(data.assign(u=found["c"]).u.dropna(), by_hand.dropna())


@LEVELS
@MODELS
def test_add_factors_reach_the_unit_and_period_that_they_name(long, levels, model):
    data = long.set_index(levels)
    fit = model.fit(data)

    def moved(add_factor):
        path = fit.simulate(data, start=5, add_factors={"c": add_factor})
        change = (path - fit.simulate(data, start=5)).c * (1 - fit.params["c", "y"])
        return change.droplevel("t").sort_index()

    close(moved({5: 1.0}), np.ones(6))
    for keys in (["id", "t"], ["t", "id"]):
        close(moved(long.set_index(keys).g), long.g[long.t == 5])
    close(moved(long.groupby("id").g.mean()), long.groupby("id").g.mean())
    pairs = [(1, 5), ("2", "5")] if levels[0] == "id" else [(5, 1), ("5", "2")]
    close(1 + moved(dict.fromkeys(pairs, 1.0)), [2, 2, 1, 1, 1, 1])


@LEVELS
def test_a_panel_has_durbin_watson_whichever_level_is_time(long, levels):
    assert "Durbin-Watson" in str(STATIC.fit(long.set_index(levels)).summary())


def test_a_level_named_like_a_unit_is_not_taken_for_time(long):
    named = long.assign(firm=long.id + 2000, round=long.t)
    for levels in (["firm", "round"], ["round", "firm"]):
        close(DYNAMIC.fit(named.set_index(levels)).params, DYNAMIC.fit(long, unit="id").params)


def test_units_that_share_no_period_are_still_kept_apart(long):
    staggered = long.assign(t=range(30)).set_index(["id", "t"])
    close(DYNAMIC.fit(staggered, time="t").params, DYNAMIC.fit(long, unit="id").params)


def test_a_window_is_read_in_the_column_whose_periods_it_names(china):
    model, numbered = sq.Model("C ~ Y + lag(C); Y = C + I + G"), china.reset_index()
    for window in [(None, 1990), (1980, 1990), (1950, 1990)]:
        found = model.fit(numbered, sample=window)
        close(found.params, model.fit(china, sample=window).params)
        assert "sample= was read in column 'year'." in found.notes
    assert model.fit(numbered, sample=(5, None)).resid.index[0] == 5


def test_pooled_cross_sections_take_a_window(long):
    expected = STATIC.fit(long[long.t.between(2, 4)]).params
    for frame, options in [(long, {"time": "t"}), (long, {}), (long.set_index("t"), {})]:
        close(STATIC.fit(frame, sample=(2, 4), **options).params, expected)
    with pytest.raises(sq.DataError, match="period is missing"):
        STATIC.fit(long.assign(t=long.t.mask(long.id == 1)), time="t", sample=(2, 4))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_actual_values_are_drawn_at_the_periods_of_their_column(china, library):
    figures = pytest.importorskip("matplotlib.figure")
    require(library, "frames")
    data = import_module(library).DataFrame(china.reset_index().to_dict("list"))
    fit = sq.Model("C ~ Y + lag(C); Y = C + I + G").fit(data, time="year")
    for result in (fit.forecast(data, start=1995), fit.stochastic_simulation(data, reps=3)):
        ax = result.plot("Y", actual=data, ax=figures.Figure().subplots())
        close(ax.lines[0].get_xdata(), china.index)


def test_add_factors_may_come_in_a_polars_frame(china):
    require("polars", "frames")
    extra = import_module("polars").DataFrame({"year": [1995], "C": [10.0]})
    fit = sq.Model("C ~ Y + lag(C); Y = C + I + G").fit(china)
    expected = fit.simulate(china, add_factors={"C": {1995: 10}})
    close(fit.simulate(china, add_factors=extra), expected)
