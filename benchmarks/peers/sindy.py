"""Usage: sindy.py FOLDER PATTERN

Prints "ready". Then, for each line that it reads, it runs PySINDy on the next problem that discovery_problems.py wrote whose
file matches, and prints JSON: whether the terms were exact at its defaults, whether any threshold and scaling makes them exact in
its weak form, and the processor seconds of one weak fit."""

import csv
import json
import pathlib
import re
import sys
import time
import warnings
from typing import Any

import numpy
import pysindy
from numpy.typing import NDArray

Array = NDArray[numpy.float64]

# Four to a decade. With scaled columns a threshold is in the units of the rates, so those are shares of the largest term.
THRESHOLDS = numpy.logspace(-6, 2, 33)
SHARES = numpy.logspace(-4, 0, 33)[:-1]


def load(path: pathlib.Path) -> tuple[list[str], Array, list[Array]]:
    """The states' names, the times, which all runs share, and each run's values."""
    header, *rows = csv.reader(path.read_text().splitlines())
    runs = [numpy.array([row[1:] for row in rows if row[0] == run], dtype=float) for run in dict.fromkeys(row[0] for row in rows)]
    return header[2:], runs[0][:, 0], [run[:, 1:] for run in runs]


def library(problem: dict[str, Any]) -> pysindy.feature_library.base.BaseFeatureLibrary:
    polynomials = pysindy.PolynomialLibrary(degree=problem["degree"])
    return polynomials + pysindy.FourierLibrary(n_frequencies=1) if problem["terms"] else polynomials


def terms_of(names: list[str], features: list[str], coefficients: Array) -> list[str]:
    """Spelt as problems.json has them."""

    def spelt(feature: str) -> str:
        powers = (factor.partition("^") for factor in feature.replace("(1 ", "(").split())
        return "*".join(sorted(name for name, _, power in powers for _ in range(int(power or 1))))

    return sorted(f"{names[i]}:{spelt(features[j])}" for i, j in numpy.argwhere(coefficients))


def solve(folder: pathlib.Path, problem: dict[str, Any]) -> dict[str, bool | float]:
    names, times, runs = load(folder / problem["file"])
    plain = pysindy.SINDy(feature_library=library(problem), differentiation_method=pysindy.SmoothedFiniteDifference())
    plain.fit(runs, t=[times] * len(runs), feature_names=names)
    features = plain.get_feature_names()

    # The library places its windows with NumPy's global generator.
    numpy.random.seed(0)
    started = time.process_time()
    weak = pysindy.SINDy(feature_library=pysindy.WeakPDELibrary(function_library=library(problem), spatiotemporal_grid=times))
    weak.fit(runs, t=[times] * len(runs), feature_names=names)
    seconds = time.process_time() - started

    integrals = numpy.vstack([numpy.asarray(each) for each in weak.feature_library.transform(runs)])
    rises = numpy.vstack([numpy.asarray(weak.feature_library.convert_u_dot_integral(run)) for run in runs])
    largest = numpy.linalg.norm(rises, axis=0).max()
    settings = [(False, each) for each in THRESHOLDS] + [(True, largest * each) for each in SHARES]
    fits = (
        pysindy.STLSQ(threshold, alpha, normalize_columns=is_scaled, unbias=False).fit(integrals, rises).coef_
        for is_scaled, threshold in settings
        for alpha in (0.05, 0)
    )
    return {
        "atDefaults": terms_of(names, features, plain.coefficients()) == problem["truth"],
        "atBest": any(terms_of(names, features, fit) == problem["truth"] for fit in fits),
        "seconds": seconds,
    }


def main(folder: str, pattern: str) -> None:
    warnings.simplefilter("ignore")
    root = pathlib.Path(folder)
    problems = [each for each in json.loads((root / "problems.json").read_text()) if re.search(pattern, each["file"])]
    solve(root, problems[0])
    print("ready", flush=True)
    for _, problem in zip(sys.stdin, problems, strict=False):
        print(json.dumps(solve(root, problem)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
