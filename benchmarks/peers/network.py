"""Usage: network.py PETAB-FOLDER

Simulates a reaction network with CVODES, through CasADi, with compiled kernels and a sparse LU. It reads as much of SBML and
PEtab as Chen_MSB2009 needs: reactions among concentrations, assignment rules, and conditions that set parameters.

Builds the integrators and prints "ready". Then, for each line that it reads, it runs every condition at the nominal values and
prints the seconds of the solve alone and the simulation of each measurement as JSON."""

import csv
import functools
import itertools
import json
import math
import operator
import os
import pathlib
import sys
import tempfile
import time
from xml.etree import ElementTree

import casadi

OPTIONS = {
    "reltol": 1e-8,
    "abstol": 1e-16,
    "max_num_steps": 1_000_000,
    "linear_solver": "csparse",
    "jit": True,
    "jit_cleanup": False,
    "compiler": "shell",
    "jit_options": {"flags": ["-O1"], "cleanup": False},
}
OPERATORS = {
    "plus": operator.add,
    "minus": operator.sub,
    "times": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
}


def tag(element):
    return element.tag.rpartition("}")[2]


def read_table(folder, prefix):
    with next(folder.glob(f"{prefix}*.tsv")).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


class Network:
    """The rates of an SBML model, and the times at which they switch."""

    def __init__(self, path, nominal, varied):
        model = ElementTree.parse(path).find("{*}model")
        self.time, self.switch_times = casadi.SX.sym("time"), set()
        self.rules = {rule.get("variable"): rule.find("{*}math")[0] for rule in model.iterfind(".//{*}assignmentRule")}
        species = {each.get("id"): each for each in model.iterfind(".//{*}species") if each.get("id") not in self.rules}
        self.states = {name: casadi.SX.sym(name) for name in species}
        self.varied = {name: casadi.SX.sym(name) for name in varied}
        self.initial = [float(each.get("initialConcentration")) for each in species.values()]
        self.names = {
            each.get("id"): float(each.get("size") or each.get("value"))
            for kind in ("compartment", "parameter")
            for each in model.iterfind(".//{*}" + kind)
            if each.get("id") not in self.rules
        }
        self.names |= nominal | self.varied | self.states

        self.rates = dict.fromkeys(species, 0)
        for reaction in model.iterfind(".//{*}reaction"):
            flux = self.formula(reaction.find("{*}kineticLaw/{*}math")[0])
            for side, sign in ("Reactants", -1), ("Products", 1):
                for reference in reaction.iterfind("{*}listOf" + side + "/{*}speciesReference"):
                    if (name := reference.get("species")) in species:
                        volume = self.names[species[name].get("compartment")]
                        self.rates[name] += sign * float(reference.get("stoichiometry", 1)) / volume * flux

    def __getitem__(self, name):
        if name not in self.names:
            self.names[name] = self.formula(self.rules[name])
        return self.names[name]

    def formula(self, element):
        match tag(element):
            case "cn":
                return float("e".join(part.strip() for part in element.itertext()))
            case "ci":
                return self[element.text.strip()]
            case "csymbol":
                return self.time
            case "pi":
                return math.pi
            case "piecewise":
                (value, condition), (otherwise,) = element
                return casadi.if_else(self.formula(condition), self.formula(value), self.formula(otherwise))
        name, operands = tag(element[0]), [self.formula(each) for each in element[1:]]
        if name == "lt":
            level = casadi.Function("level", [self.time], [operands[0] - operands[1]])
            self.switch_times.add(round(float(level(0) / (level(0) - level(1))), 6))
            return operands[0] < operands[1]
        if name == "sin":
            return casadi.sin(operands[0])
        return -operands[0] if name == "minus" and len(operands) == 1 else functools.reduce(OPERATORS[name], operands)


def main(folder):
    conditions, measurements = read_table(folder, "experimentalCondition"), read_table(folder, "measurementData")
    formulas = {row["observableId"]: row["observableFormula"] for row in read_table(folder, "observables")}
    nominal = {row["parameterId"]: float(row["nominalValue"]) for row in read_table(folder, "parameters")}
    network = Network(next(folder.glob("model*.xml")), nominal, [name for name in conditions[0] if "condition" not in name])
    system = {
        "t": network.time,
        "x": casadi.vertcat(*network.states.values()),
        "p": casadi.vertcat(*network.varied.values()),
        "ode": casadi.vertcat(*network.rates.values()),
    }

    # CVODES starts afresh at each switch, as OdeFit does.
    times = sorted({float(row["time"]) for row in measurements})
    stops = [0, *sorted(stop for stop in network.switch_times if 0 < stop < times[-1]), times[-1]]
    grids = [[*(t for t in times if start < t < end), end] for start, end in itertools.pairwise(stops)]
    stages = [
        casadi.integrator("stage", "cvodes", system, start, grid, OPTIONS) for start, grid in zip(stops, grids, strict=False)
    ]

    def solve(condition):
        course, settings = {0: network.initial}, [float(condition[name]) for name in network.varied]
        for start, grid, stage in zip(stops, grids, stages, strict=False):
            course |= zip(grid, stage(x0=course[start], p=settings)["xf"].full().T, strict=False)
        return course

    def observe(row, course):
        given = {
            f"observableParameter{place}_{row['observableId']}": nominal[name]
            for place, name in enumerate(row["observableParameters"].split(";"), 1)
        }
        return eval(formulas[row["observableId"]], given | dict(zip(network.states, course[float(row["time"])], strict=False)))

    print("ready", flush=True)
    for _ in sys.stdin:
        started = time.perf_counter()
        courses = {condition["conditionId"]: solve(condition) for condition in conditions}
        seconds = time.perf_counter() - started
        simulations = [float(observe(row, courses[row["simulationConditionId"]])) for row in measurements]
        print(json.dumps({"seconds": seconds, "simulations": simulations}), flush=True)


if __name__ == "__main__":
    problem = pathlib.Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(problem)
