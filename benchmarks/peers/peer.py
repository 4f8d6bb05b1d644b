"""Usage: peer.py casadi|scipy|recipe SYSTEM DATA.csv

Builds the problem and prints "ready". Then, for each line that it reads, it fits from a guess of all ones and prints the
seconds of the solve alone and the parameters as JSON."""

import json
import sys
import time

import numpy

from systems import load


def casadi_collocation(f, count, times, data):
    """Compressed Hermite-Simpson collocation, expanded to scalar expressions, with the states started at the data."""
    import casadi

    size, steps = data.shape[0], len(times) - 1
    x, y, p, h = casadi.SX.sym("x", size), casadi.SX.sym("y", size), casadi.SX.sym("p", count), casadi.SX.sym("h")
    rate = casadi.Function("rate", [x, p], [casadi.vertcat(*f(x, p))])
    first, last = rate(x, p), rate(y, p)
    middle = rate((x + y) / 2 + h / 8 * (first - last), p)
    defect = casadi.Function("defect", [x, y, p, h], [y - x - h / 6 * (first + 4 * middle + last)])

    states, theta = casadi.MX.sym("states", size, steps + 1), casadi.MX.sym("theta", count)
    problem = {
        "x": casadi.vertcat(theta, casadi.vec(states)),
        "f": casadi.sumsqr(states - data),
        "g": casadi.vec(defect.map(steps)(states[:, :-1], states[:, 1:], theta, numpy.diff(times).reshape(1, -1))),
    }
    solver = casadi.nlpsol(
        "fit", "ipopt", problem, {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    )
    start = numpy.concatenate([numpy.ones(count), data.T.ravel()])
    return lambda: numpy.array(solver(x0=start, lbg=0, ubg=0)["x"]).ravel()[:count]


def scipy_shooting(f, count, times, data):
    """least_squares around LSODA, over the parameters and the initial state."""
    from scipy.integrate import odeint
    from scipy.optimize import least_squares

    def residuals(z):
        # A run that blows up must count as a bad fit, not end the search.
        states = odeint(lambda x, _: f(x, z[:count]), z[count:], times, rtol=1e-8, atol=1e-8)
        return numpy.clip(numpy.nan_to_num(states.T - data, nan=1e3), -1e3, 1e3).ravel()

    return lambda: least_squares(residuals, numpy.concatenate([numpy.ones(count), data[:, 0]])).x[:count]


def paper_recipe(f, count, times, data):
    """BCD-prox with three-step Adams-Bashforth and λ = 1, each step by L-BFGS with automatic differentiation."""
    import autograd.numpy as np
    from autograd import value_and_grad
    from scipy.optimize import minimize

    h = times[1] - times[0]

    def fidelity(x, p):
        rates = np.stack(f(x, p))
        steps = np.concatenate(
            [
                rates[:, :1],
                1.5 * rates[:, 1:2] - 0.5 * rates[:, :1],
                (23 * rates[:, 2:-1] - 16 * rates[:, 1:-2] + 5 * rates[:, :-3]) / 12,
            ],
            axis=1,
        )
        return np.sum((x[:, 1:] - x[:, :-1] - h * steps) ** 2)

    def argmin(cost, start):
        # SciPy's default tolerances are absolute, and would end the steps early once E is small.
        return minimize(value_and_grad(cost), start, jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "gtol": 1e-8}).x

    def solve():
        x, p, before = data, numpy.ones(count), numpy.inf
        while True:
            p = argmin(lambda q, x=x: fidelity(x, q), p)
            x = argmin(lambda z, x=x, p=p: fidelity(z.reshape(x.shape), p) + np.sum((z - x.ravel()) ** 2), x.ravel()).reshape(
                x.shape
            )
            if abs(before - (before := fidelity(x, p))) < 1e-8:
                return p

    return solve


PEERS = {"casadi": casadi_collocation, "scipy": scipy_shooting, "recipe": paper_recipe}


def main(peer, system, path):
    f, names, times, data = load(system, path)
    solve = PEERS[peer](f, len(names), times, data)
    print("ready", flush=True)
    for _ in sys.stdin:
        started = time.perf_counter()
        parameters = solve()
        seconds = time.perf_counter() - started
        print(json.dumps({"seconds": seconds, "parameters": dict(zip(names, map(float, parameters), strict=False))}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
