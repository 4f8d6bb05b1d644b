"""Frames keep their doubles, dates, labels and missing values."""

import datetime

import numpy as np
import pandas as pd
import pytest

import odefit

AWKWARD = ['say "so"', "two\nlines", "it's, a=b", "=SUM(A1)", "'=x", "NA", "007", "--help", "#3", "zaż\\ółć 🧪"]


def test_doubles_come_back_bit_for_bit():
    random = np.random.default_rng(1)
    times = np.cumsum(random.uniform(0.01, 0.1, 60))
    frame = pd.DataFrame({"t": times, "x": np.exp(-times) + random.normal(0, 0.01, 60)})
    frame["spare"] = random.uniform(-1, 1, 60) * 10.0 ** random.integers(-307, 308, 60)
    rows = odefit.fit("x' = -k*x", frame).residuals
    assert rows[["t", "measured", "spare"]].to_numpy().tobytes() == frame.to_numpy().tobytes()


def test_names_may_hold_anything(logistic, growth):
    header = 'x "raw",\nmg/L'
    frame = pd.concat(growth.assign(**{"the\nrun": name, "note": name}) for name in AWKWARD).rename(columns={"x": header})
    fit = odefit.fit(logistic, frame, experiment="the\nrun", map={"x": header}, exclude=AWKWARD[2:3])
    kept = AWKWARD[:2] + AWKWARD[3:]
    assert fit.residuals["experiment"].unique().tolist() == kept
    assert fit.residuals["note"].unique().tolist() == kept
    assert fit.predict([1], experiment=kept)["experiment"].tolist() == kept
    assert fit.parameters.index[2:].tolist() == [f"x(0)@{name}" for name in kept]
    assert odefit.batch(logistic, frame, experiment="the\nrun", map={"x": header}).summary.index.tolist() == AWKWARD


def test_labels_choose_a_rate(growth):
    model = 'input strain\nx\' = if(strain == "a, b", r, s)*x*(1 - x/K)'
    frame = pd.concat([growth.assign(run=1, strain="a, b"), growth.assign(run=2, strain="c", t=growth["t"] * 2)])
    fit = odefit.fit(model, frame.astype({"strain": "category"}), experiment="run")
    assert fit.parameters.loc["r", "value"] == pytest.approx(2 * fit.parameters.loc["s", "value"], rel=1e-4)
    swapped = fit.predict([3], experiment=2, set={"strain": "a, b"})
    assert swapped["x"].iloc[0] == pytest.approx(fit.predict([3], experiment=1)["x"].iloc[0], rel=1e-4)


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
@pytest.mark.parametrize("kind", ["Float64", object])
def test_a_missing_value_is_no_measurement(logistic, growth, gap, kind):
    holed = growth.astype({"x": kind})
    holed.loc[3, "x"] = gap
    holed.to_csv("holed.csv", index=False)
    rows = odefit.fit(logistic, holed).residuals
    assert rows["measured"].tolist() == growth.drop(3)["x"].tolist()
    assert rows["fitted"].tolist() == odefit.fit(logistic, "holed.csv").residuals["fitted"].tolist()


def test_a_row_without_a_time_is_left_out_with_a_warning(logistic, growth):
    with pytest.warns(odefit.OdeFitWarning, match="row 4 .the time is missing"):
        fit = odefit.fit(logistic, growth.assign(t=[0, 1, 2, None, 4, 6, 8]))
    assert len(fit.residuals) == 6


def test_a_missed_sample_still_takes_its_step(logistic, growth):
    samples = growth.set_index("t")["x"].reindex(range(9)).to_numpy()
    assert odefit.fit(logistic, {"x": samples}, dt=1).residuals["t"].tolist() == growth["t"].tolist()


def test_limits_may_stand_among_numbers(logistic, growth):
    rows = odefit.fit(logistic, growth.assign(x=["<2.5", 4.412, 9.301, 17.001, 27.501, 43.201, 48.901])).residuals
    assert rows["censored"].iloc[0] == "below"
    assert rows["measured"].iloc[:2].tolist() == [2.5, 4.412]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_dates_come_back_as_they_went(logistic, growth, fit, zone):
    # The clocks change on the 29th.
    dates = pd.Timestamp("2020-03-25 08:30:00.25", tz=zone) + pd.to_timedelta(growth["t"], "D")
    dated = odefit.fit(logistic, growth.set_index(pd.DatetimeIndex(dates.tolist()))[["x"]])
    assert dated.log_likelihood == fit.log_likelihood
    assert dated.residuals["date"].tolist() == dates.tolist()
    assert dated.predict(dates)["t"].tolist() == growth["t"].tolist()
    assert dated.predict([datetime.date(2020, 4, 5)])["date"].tolist() == [pd.Timestamp("2020-04-05", tz=zone)]
    assert len(odefit.fit(logistic, growth.assign(t=dates), until=dates[5]).residuals) == 6


def test_durations_and_indexes_are_times(logistic, growth, fit):
    for frame, options in [
        (growth.assign(t=pd.to_timedelta(growth["t"], "h")), {}),
        (growth.assign(t=pd.to_timedelta(growth["t"], "D")), {"time_unit": "day"}),
        (growth.set_index("t"), {}),
        (growth.set_index("t")["x"], {}),
        (growth.set_index(growth.index + 100), {}),
        (growth.to_records(index=False), {}),
    ]:
        assert odefit.fit(logistic, frame, **options).log_likelihood == fit.log_likelihood


def test_long_identifiers_stay_apart(logistic, growth):
    frame = pd.concat(growth.assign(experiment=2**60 + i) for i in range(2))
    assert odefit.fit(logistic, frame).residuals["experiment"].unique().tolist() == [str(2**60), str(2**60 + 1)]


def test_long_and_wide_frames_are_read_as_files_are(logistic, growth):
    wide = growth.rename(columns={"x": "A1"}).assign(A2=growth["x"] * 1.1)
    tall = wide.melt("t", var_name="experiment", value_name="value").assign(variable="x")
    across = wide.set_index("t").T.rename_axis("time")
    expected = odefit.fit(logistic, wide, wide="x").log_likelihood
    assert odefit.fit(logistic, tall, long=["variable", "value"]).log_likelihood == expected
    assert odefit.fit(logistic, across, wide="x", times_run="across").log_likelihood == expected
