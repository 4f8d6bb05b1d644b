"""The commands that do not begin from a fit."""

import contextlib
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ._call import Reply, call
from ._discovery import Discovery
from ._errors import warn
from ._fit import Data, Fit, StrPath
from ._results import Batch
from ._values import frame_of, frame_of_entries, tables, zone_of


def fit(model: StrPath, data: Data | None = None, **options: Any) -> Fit:
    """Estimates a model's parameters and states. No guess is needed.

    model: the equations as text, or the path of an .ode, SBML or PEtab file.
    data: a data frame or a path; a list of them; or a dictionary of frames by the experiments' names.
    options: those of `odefit fit`, such as guess={"r": 1}, fix={"K": 50}, experiment="ID", time_limit=30 and out="result".

    Once progress is showing, an interrupt returns the best fit so far, with the status "cancelled".
    """
    encoded = tables(data)
    with _earlier(options):
        reply = call("fit", [model, *encoded], options)
    warn(reply["warnings"])
    return Fit(reply, zone_of(encoded))


def discover(data: Data, out: StrPath | None = None, **options: Any) -> Discovery:
    """Finds the equations that data obeys. With `model`, a text or a path, it finds the terms that the model lacks."""
    encoded = tables(data)
    with _folder(out) as folder:
        reply = _warned("discover", encoded, {"out": folder, **options})
        return Discovery(reply, Fit(call("open", [folder], {}), zone_of(encoded)))


def load(folder: StrPath) -> Fit:
    """Reads a result folder of this or any earlier release. Only `Fit.save` changes the folder."""
    return Fit(_warned("open", [folder], {}))


def simulate(model: StrPath, times: Iterable[float] | str | None = None, **options: Any) -> pd.DataFrame:
    """Solves a model at given values: simulate("x' = -k*x", [0, 1, 2], set={"k": 0.5, "x": 1})."""
    return frame_of(_warned("simulate", [model], {"times": times, **options})["table"])


def check(model: StrPath, data: Data | None = None, **options: Any) -> str:
    """Says how a model and its data are read, without fitting."""
    return str(_warned("check", [model, *tables(data)], options)["text"])


def compare(fits: Mapping[str, Fit | StrPath] | Sequence[Fit | StrPath]) -> pd.DataFrame:
    """Ranks fits of the same data, the best first. The rows have a dictionary's keys, or are "fit 0" and so on."""
    named = fits if isinstance(fits, Mapping) else {f"fit {i}": each for i, each in enumerate(fits)}
    with contextlib.ExitStack() as stack:
        folders = [os.fspath(stack.enter_context(each._folder()) if isinstance(each, Fit) else each) for each in named.values()]
        reply = call("compare", folders, {"json": True, "names": list(map(str, named))})
    warn(reply["warnings"])
    ranking = {each["folder"]: each for each in json.loads(reply["text"])["fits"]}
    fields = ["estimated", "logLikelihood", "aic", "bic", "aicDifference", "bicDifference", "weight"]
    return frame_of_entries(ranking, fields).astype({"estimated": int})


def batch(model: StrPath, data: Data, out: StrPath | None = None, **options: Any) -> Batch:
    """Fits each experiment on its own; `by` compares groups. With `out`, an interrupted batch goes on where it stopped."""
    with _folder(out) as folder, _earlier(options):
        return _batch(folder, _warned("batch", [model, *tables(data)], {"out": folder, **options}))


def merge(folder: StrPath, **options: Any) -> Fit | Batch:
    """Joins the parts that shards have written to a folder."""
    reply = _warned("merge", [folder], options)
    return load(folder) if Path(folder, "result.json").exists() else _batch(folder, reply)


def examples() -> dict[str, str]:
    """The examples' names and what they are."""
    return dict(line.split(maxsplit=1) for line in call("example", [], {})["text"].splitlines())


def example(name: str, folder: StrPath | None = None) -> Path:
    """Writes an example's model.ode and data.csv, by default into a folder of its name, and returns the folder."""
    call("example", [name, folder or name], {})
    return Path(folder or name)


def _warned(command: str, arguments: Sequence[object], options: Mapping[str, object]) -> Reply:
    reply = call(command, arguments, options)
    warn(reply["warnings"])
    return reply


def _batch(folder: StrPath, reply: Reply) -> Batch:
    table = call("summary", [folder], {})
    groups, differences = None, None
    if table["text"]:
        document = json.loads(table["text"])
        groups, differences = _by_label(document["groups"]), _by_label(document["differences"])
    return Batch(frame_of(table["table"], indexed=True), groups, differences, reply["warnings"], reply["text"])


def _by_label(groups: Mapping[str, Any]) -> pd.DataFrame | None:
    frames = {label: frame_of_entries(means, ["count", "mean", "lower", "upper"]) for label, means in groups.items()}
    return pd.concat(frames, names=["label"]).astype({"count": int}) if frames else None


@contextlib.contextmanager
def _folder(out: StrPath | None) -> Iterator[StrPath]:
    with contextlib.nullcontext(out) if out is not None else tempfile.TemporaryDirectory(prefix="odefit-") as folder:
        yield folder


@contextlib.contextmanager
def _earlier(options: dict[str, Any]) -> Iterator[None]:
    """Lets `from_` be a fit as well as a folder."""
    earlier = options.get("from_")
    with earlier._folder() if isinstance(earlier, Fit) else contextlib.nullcontext(earlier) as options["from_"]:
        yield
