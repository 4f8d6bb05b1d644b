"""Each function gives exactly what its command does."""

import io
import json
import math
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import odefit


def read(table, **options):
    source = io.BytesIO(table) if isinstance(table, bytes) else table
    return pd.read_csv(source, float_precision="round_trip", **options)


def assert_same(actual, expected):
    pd.testing.assert_frame_equal(actual, expected, check_exact=True, check_dtype=False, check_index_type=False)


def numbers_of(result):
    return {key: value for key, value in result.items() if key not in ("seconds", "warnings")}


@pytest.mark.parametrize("name", ["lynx-hare", "epidemic", "dosing", "population", "fitzhugh-nagumo"])
def test_a_frame_gives_the_commands_numbers(name, shell):
    folder = odefit.example(name)
    shell("fit", folder / "model.ode", folder / "data.csv", "--out", "result")
    fit = odefit.fit((folder / "model.ode").read_text(), read(folder / "data.csv", comment="#"))
    expected = json.loads(Path("result/result.json").read_text())
    assert numbers_of(fit.result) == numbers_of(expected)
    assert fit.log_likelihood == expected["logLikelihood"]
    for parameter, estimate in expected["parameters"].items():
        assert fit.parameters.loc[parameter].tolist() == [estimate[key] for key in ("value", "stderr", "lower", "upper")]
    columns = ["t", "observable", "measured", "fitted", "residual", "standardized"]
    assert_same(fit.residuals[columns], read("result/residuals.csv")[columns])
    assert_same(fit.covariance, read("result/covariance.csv", index_col="name"))
    assert_same(
        fit.predict().select_dtypes("number"), read(shell("predict", "result"), dtype={"experiment": str}).select_dtypes("number")
    )


def test_what_is_added_to_a_fit_is_saved_and_loaded(fit, shell):
    profile, bootstrap = fit.profile(), fit.bootstrap(20, seed=3)
    fit.save("result")
    assert {"report.html", "states.csv", "profile.json", "bootstrap.csv"} <= {path.name for path in Path("result").iterdir()}
    assert Path("result/figures/profiles.svg").exists()
    loaded = odefit.load("result")
    assert_same(loaded.parameters, fit.parameters)
    assert_same(loaded.table("bootstrap"), read("result/bootstrap.csv"))
    assert_same(loaded.table("profile"), fit.table("profile"))
    assert profile.loc["r", "lower"] == json.loads(shell("profile", "result", "--json"))["parameters"]["r"]["lower"]
    assert profile.loc["r", "lower_end"] == "closed"
    expected = json.loads(shell("bootstrap", "result", "--samples", "20", "--seed", "3", "--json"))
    assert bootstrap.loc["K", "upper"] == expected["parameters"]["K"]["upper"]


def test_a_posterior_is_the_commands_and_predictions_use_it(fit, shell):
    fit.save("result")
    expected = json.loads(shell("sample", "result", "--seed", "2", "--json"))
    posterior = fit.sample(seed=2)
    assert posterior.converged
    assert posterior.summary.loc["r", "tail_ess"] == expected["parameters"]["r"]["tailEss"]
    assert_same(posterior.draws, read("result/posterior.csv"))
    assert_same(fit.predict([9]), read(shell("predict", "result", "--times", "9")))
    assert fit.predict([9], no_posterior=True)["x"].iloc[0] != fit.predict([9])["x"].iloc[0]


def test_discover_finds_a_law_or_completes_one(logistic, shell):
    curve = odefit.simulate(logistic, np.linspace(0, 10, 60), set={"r": 0.8, "K": 50, "x": 2}, noise="normal:0.2")
    found = odefit.discover(curve)
    curve.to_csv("curve.csv", index=False)
    expected = json.loads(shell("discover", "curve.csv", "--json"))["candidates"][0]
    assert (found.status, found.candidates.loc[0, "weight"]) == ("converged", expected["weight"])
    assert found.terms["value"].dropna().to_dict() == {f"{term} in x'": c for term, c in expected["equations"]["x"].items()}
    assert found.terms.loc["x^2 in x'", "value"] == pytest.approx(-0.8 / 50, rel=0.02)
    assert odefit.fit(found.model, curve).log_likelihood == pytest.approx(found.fit.log_likelihood)
    found.fit.save("found")
    assert Path("found/discovered.ode").read_text() == found.model
    assert odefit.discover(curve, model="x' = r*x").terms["value"].dropna().index.tolist() == ["x^2 in x'"]


def test_discover_warns_when_nothing_fits():
    noise = pd.DataFrame({"t": np.arange(100), "x": np.random.default_rng(1).normal(size=100)})
    with pytest.warns(odefit.OdeFitWarning) as caught:
        assert odefit.discover(noise).status == "failed"
    assert "no-candidate-fits" in [each.message.code for each in caught]


def test_saving_overwrites_no_other_folder(fit):
    Path("notes").mkdir()
    Path("notes/mine.txt").write_text("mine")
    with pytest.raises(odefit.OdeFitError, match="not a result folder"):
        fit.save("notes")
    assert [path.name for path in Path("notes").iterdir()] == ["mine.txt"]


def test_options_are_keywords(logistic, growth, fit):
    held = odefit.fit(logistic, growth, fix={"K": np.float32(50)}, guess=pd.Series({"r": 1}), time_limit=30, seed=None)
    assert held.parameters.loc["K", "value"] == 50
    assert odefit.fit(logistic, growth, from_=fit).log_likelihood == pytest.approx(fit.log_likelihood)
    even = pd.DataFrame({"t": np.arange(0, 8, 0.1), "x": np.exp(-0.5 * np.arange(0, 8, 0.1))})
    assert odefit.fit("x' = -k*x", even, method="bcd-prox", lambda_=2, split=True).result["method"] == "bcd-prox"


def test_simulate_follows_the_closed_form():
    times = np.linspace(0, 1, 7)
    curve = odefit.simulate("-> x: feed\nx -> : k", times, set={"k": 2, "feed": 0, "x": 3})
    assert curve["t"].tolist() == times.tolist()
    np.testing.assert_allclose(curve["x"], 3 * np.exp(-2 * times), rtol=1e-7)


def test_inputs_may_be_a_frame():
    pulse = pd.DataFrame({"t": [0, 1], "u": [2, 2]})
    assert odefit.simulate("input u\nx' = u", [0, 1], set={"x": 0}, inputs=pulse)["x"].iloc[-1] == pytest.approx(2)


def test_compare_names_its_fits(fit, growth):
    ranking = odefit.compare({'straight, "simple"': odefit.fit("x' = a", growth), "logistic": fit})
    assert ranking.index.tolist() == ["logistic", 'straight, "simple"']
    assert ranking.loc["logistic", "aic"] == fit.aic


def test_validate_scores_the_rows_left_out(logistic, growth):
    early = odefit.fit(logistic, growth, until=6)
    missed = early.predict([8])["x"].iloc[0] - 48.9
    assert early.validate().scores.loc["x", "rmse"] == pytest.approx(abs(missed), rel=1e-4)
    assert early.validate(growth).scores.loc["x", "count"] == 7


def test_a_batch_compares_groups(logistic, growth, shell):
    wells = pd.concat(growth.assign(well=f"w{i}", strain="ab"[i // 2], x=growth["x"] * (1 + i / 10)) for i in range(4))
    batch = odefit.batch(logistic, wells, experiment="well", by="strain")
    Path("model.ode").write_text(logistic)
    wells.to_csv("wells.csv", index=False)
    shell("batch", "model.ode", "wells.csv", "--experiment", "well", "--by", "strain", "--out", "parts", "--shard", "1/1")
    assert_same(odefit.merge("parts").summary[["r", "K"]], batch.summary[["r", "K"]])
    capacity = batch.summary["K"].to_numpy()
    assert batch.differences.loc[("b", "K"), "mean"] == pytest.approx(capacity[2:].mean() - capacity[:2].mean())


def test_check_export_and_examples(logistic, growth, fit):
    assert "7 values at 7 times" in odefit.check(logistic, growth)
    assert odefit.simulate(fit.export("ode"), [0, 9])["x"].iloc[-1] == pytest.approx(fit.predict(9)["x"].iloc[0], rel=1e-5)
    fit.export("petab", "problem")
    (problem,) = Path("problem").glob("*.yaml")
    np.testing.assert_allclose(odefit.simulate(problem)["simulation"], fit.residuals["fitted"], rtol=1e-5)
    assert "Hudson" in odefit.examples()["lynx-hare"]


def test_a_notebook_gets_the_table_and_the_figure(logistic, growth):
    fit = odefit.fit(logistic, {"<b>": growth, "other": growth})
    page = fit._repr_html_()
    assert "converged" in page and "data:image/svg+xml" in page
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert fit.report(log="x").figures["fit"].startswith("<svg")


def test_a_fit_can_be_pickled(logistic, growth):
    fit = odefit.fit(logistic, growth.assign(spare=range(7)))
    copy = pickle.loads(pickle.dumps(fit))
    assert [each.code for each in copy.warnings] == ["unused-column"]
    assert_same(copy.predict([9]), fit.predict([9]))


def test_warnings_point_at_the_call(logistic, growth):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        odefit.fit(logistic, growth.assign(spare=range(7)))
    (warning,) = caught
    assert (warning.category, warning.filename, warning.message.code) == (odefit.OdeFitWarning, __file__, "unused-column")
    assert 'map={"NAME": "COLUMN"}' in str(warning.message)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"time_limit": -1}, "time_limit is -1"),
        ({"time_limit": math.nan}, "time_limit: 'nan' is not a number"),
        ({"timelimit": 1}, "Did you mean 'time_limit'"),
        ({"guess": {"q": 1}}, "guess names 'q'"),
        ({"guess": 3}, 'guess={"a": 0.5, "b": 2}'),
        ({"guess": {"r": None}}, "guess cannot be"),
        ({"starts": 2.5}, "starts is '2.5'"),
        ({"lambda_": 2}, 'lambda_ has no effect on the method auto. Remove it, or add method="bcd-prox"'),
        ({"dosing_records": "yes"}, "dosing_records must be true or false"),
        ({"until": "soon"}, "until cannot be 'soon'"),
        ({"experiment": ""}, "experiment is empty"),
        ({"seed": object()}, "cannot take"),
    ],
)
def test_errors_name_options_as_python_does(logistic, growth, options, expected):
    with pytest.raises(odefit.OdeFitError) as caught:
        odefit.fit(logistic, growth, **options)
    assert expected in str(caught.value)
    assert "--" not in str(caught.value)


def test_other_mistakes_are_explained(logistic, growth):
    for model, data, expected in [
        (growth, logistic, "Give it first"),
        (logistic, None, "No data is given"),
        (logistic, growth.to_numpy(), "no names"),
        (logistic, growth.iloc[:0], "no rows"),
        (logistic, "-", "There is no file"),
        ("missing.ode", growth, "There is no file missing.ode"),
        ("x' = r*(x", growth, "model:1"),
        (logistic, growth.assign(x=[1, 2, np.inf, 4, 5, 6, 7]), "row 3"),
    ]:
        with pytest.raises(odefit.OdeFitError, match=expected):
            odefit.fit(model, data)
