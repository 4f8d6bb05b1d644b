"""The benchmark's systems and data, for any array library: states are indexed along the first axis."""

import numpy


def fitzhugh_nagumo(x, p):
    a, b, c = p[0], p[1], p[2]
    return [c * (x[0] - x[0] ** 3 / 3 + x[1]), (a - x[0] - b * x[1]) / c]


def rossler(x, p):
    return [-x[1] - x[2], x[0] + p[0] * x[1], p[1] + x[2] * (x[0] - p[2])]


def lorenz96(x, p):
    n = x.shape[0]
    return [x[(k - 1) % n] * (x[(k + 1) % n] - x[(k - 2) % n]) - x[k] + p[0] for k in range(n)]


SYSTEMS = {
    "fitzhugh-nagumo": (fitzhugh_nagumo, ["a", "b", "c"]),
    "rossler": (rossler, ["a", "b", "c"]),
    "lorenz96": (lorenz96, ["F"]),
}


def load(name, path):
    """The right-hand side, the parameters' names, the times, and the data by state and then time."""
    table = numpy.loadtxt(path, delimiter=",", skiprows=1)
    return *SYSTEMS[name], table[:, 0], table[:, 1:].T
