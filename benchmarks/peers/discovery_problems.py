"""Usage: discovery_problems.py FOLDER [FIRST_SEED END_SEED [SUITE.py]]

Writes problems of equation discovery as CSV files, and problems.json with each one's true terms. The systems are those below,
or those of a suite: a module with SYSTEMS and LEVELS laid out like these, and data(name, noise, samples, seed)."""

import importlib
import json
import pathlib
import sys
import zlib
from collections.abc import Callable

import numpy
from scipy.integrate import solve_ivp

Equations = dict[str, dict[str, float]]

# Noise as a share of each state's standard deviation, and samples in each run.
LEVELS = {"1%": (0.01, 300), "5%": (0.05, 300), "20%": (0.2, 300), "50%": (0.5, 300), "sparse": (0.05, 60), "scarce": (0.1, 25)}

# The equations, the start of each run, its length, and the degree of the library.
SYSTEMS: dict[str, tuple[Equations, list[list[float]], float, int]] = {
    "allee": ({"n": {"n": -0.3, "n*n": 1.3e-3, "n*n*n": -1e-6}}, [[250], [340], [1500]], 12, 3),
    "competition": (
        {"a": {"a": 0.9, "a*a": -0.009, "a*b": -0.005}, "b": {"b": 0.6, "b*b": -0.01, "a*b": -0.002}},
        [[3, 50], [60, 2], [150, 90], [4, 4]],
        14,
        3,
    ),
    "selkov": ({"x": {"x": -1, "y": 0.08, "x*x*y": 1}, "y": {"1": 0.6, "y": -0.08, "x*x*y": -1}}, [[0.1, 0.2], [1.6, 2]], 24, 3),
    "rayleigh": ({"x": {"v": 1}, "v": {"x": -9, "v": 1.2, "v*v*v": -0.1}}, [[0.1, 0], [2.5, 0]], 7, 3),
    "dimer": (
        {"a": {"a*a": -2e4, "b": 0.06}, "b": {"a*a": 1e4, "b": -0.05}},
        [[2e-5, 0], [0, 1.5e-5], [8e-6, 6e-6]],
        40,
        3,
    ),
    "cascade": (
        {"a": {"a": -0.7}, "b": {"a": 0.7, "b": -0.25}, "c": {"b": 0.25, "c": -0.1}},
        [[10, 0, 0], [2, 8, 1], [5, 0, 9]],
        14,
        3,
    ),
    "euler-top": (
        {"p": {"q*r": -0.8}, "q": {"p*r": 1.3}, "r": {"p*q": -0.5}},
        [[1, 0.2, 0.9], [0.3, 1.4, -0.6], [-1.2, 0.5, 0.3], [0.1, -0.4, 1.3]],
        14,
        3,
    ),
    "halvorsen": (
        {
            "x": {"x": -1.4, "y": -4, "z": -4, "y*y": -1},
            "y": {"y": -1.4, "z": -4, "x": -4, "z*z": -1},
            "z": {"z": -1.4, "x": -4, "y": -4, "x*x": -1},
        },
        [[-5, 0, 0], [1, -3, 2]],
        4,
        3,
    ),
    "thomas": (
        {"x": {"x": -0.2, "sin(y)": 1}, "y": {"y": -0.2, "sin(z)": 1}, "z": {"z": -0.2, "sin(x)": 1}},
        [[3, 0.5, -1], [-2, 1, 3.5]],
        40,
        2,
    ),
    "two-masses": (
        {"x": {"u": 1}, "y": {"v": 1}, "u": {"x": -3, "y": 1, "x*x*x": -1}, "v": {"x": 1, "y": -1.5, "v": -0.15}},
        [[1.5, 0, 0, 0], [0, 1.5, 1, -1], [-0.5, 1, -2, 0]],
        14,
        3,
    ),
}


def data(name: str, noise: float, samples: int, seed: int) -> str:
    equations, starts, span, _ = SYSTEMS[name]
    sums = ", ".join(" + ".join(f"{size}*{term}" for term, size in terms.items()) for terms in equations.values())
    rates: Callable[..., list[float]] = eval(f"lambda {', '.join(equations)}: [{sums}]", {"sin": numpy.sin})
    times = numpy.linspace(0, span, samples)
    runs = numpy.array(
        [solve_ivp(lambda _, x: rates(*x), (0, span), x0, "DOP853", times, rtol=1e-10, atol=1e-18).y.T for x0 in starts]
    )
    random = numpy.random.default_rng([zlib.crc32(name.encode()), round(1000 * noise), samples, seed])
    runs += noise * runs.std(axis=(0, 1)) * random.standard_normal(runs.shape)
    samples_of = ((i, t, row) for i, run in enumerate(runs) for t, row in zip(times, run, strict=True))
    rows = [",".join([f"run{i}", *(f"{x:.9g}" for x in (t, *row))]) for i, t, row in samples_of]
    return "\n".join([",".join(["experiment", "t", *equations]), *rows, ""])


def main(folder: str, first: str = "0", end: str = "5", suite: str = __file__) -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(pathlib.Path(suite).parent))
    source = importlib.import_module(pathlib.Path(suite).stem)
    pathlib.Path(folder).mkdir(parents=True, exist_ok=True)
    problems = []
    for level, (noise, samples, *_) in source.LEVELS.items():
        for name, (equations, _, _, degree) in source.SYSTEMS.items():
            has_angle = any("sin" in term for terms in equations.values() for term in terms)
            for seed in range(int(first), int(end)):
                file = f"{name}-{level.rstrip('%')}-{seed}.csv"
                pathlib.Path(folder, file).write_text(source.data(name, noise, samples, seed))
                problems.append(
                    {
                        "system": name,
                        "level": level,
                        "file": file,
                        "degree": degree,
                        "terms": [f"{f}({state})" for state in equations for f in ("sin", "cos") if has_angle],
                        "truth": sorted(
                            f"{state}:{'*'.join(sorted(t.split('*')))}" for state in equations for t in equations[state]
                        ),
                    }
                )
    pathlib.Path(folder, "problems.json").write_text(json.dumps(problems))


if __name__ == "__main__":
    main(*sys.argv[1:])
