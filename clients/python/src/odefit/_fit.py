"""A fit, which holds its own result folder in memory, and the commands that work from one."""

import base64
import contextlib
import datetime
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._call import Interrupted, Reply, call
from ._errors import OdeFitWarning, warn
from ._results import Posterior, Report, Validation, notebook_html, printed
from ._values import frame_of, frame_of_entries, tables

StrPath = str | os.PathLike[str]
Table = pd.DataFrame | Mapping[str, Any] | StrPath
Data = Table | Sequence[Table]


class Fit:
    """What `odefit.fit` and `odefit.load` return. It can be pickled, and outlives the process that computed it.

    Trust the numbers only if `status` is "converged", and read the `warnings`.
    """

    def __init__(self, reply: Reply, zone: datetime.tzinfo | None = None) -> None:
        self._files: dict[str, str] = reply["files"]
        self._tables: dict[str, Any] = {name: reply[name] for name in ("parameters", "derived")}
        self._text: str = reply["text"]
        self._zone = zone
        self.result: dict[str, Any] = json.loads(self._read("result.json"))
        """All of result.json."""
        self.status: str = self.result["status"]
        """One of "converged", "iteration-limit", "time-limit", "cancelled" or "failed"."""
        self.log_likelihood: float | None = self.result["logLikelihood"]
        self.aic: float | None = self.result["aic"]
        self.bic: float | None = self.result["bic"]
        self.warnings = [OdeFitWarning(**each) for each in self.result["warnings"]]

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The value, stderr, lower and upper of each estimate, by a name such as `r`, `x(0)` or, for one experiment, `r@A`."""
        return frame_of(self._tables["parameters"], indexed=True)

    @cached_property
    def derived(self) -> pd.DataFrame:
        """The same for the quantities that the model's `report` statements ask for."""
        return frame_of(self._tables["derived"], indexed=True)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Every estimate with its experiment, a population's subjects' and unnamed noise scales too."""
        return self.table("estimates")

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Every measurement in the data's order, with its fitted value, its residual and the data's other columns."""
        return self.table("residuals")

    @cached_property
    def states(self) -> pd.DataFrame:
        """The fitted states at the data's times."""
        return self.table("states")

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """Of the estimates that have a standard error."""
        return self.table("covariance").set_index("name")

    def table(self, name: str) -> pd.DataFrame:
        """A further table: "predicted", "trace", or once they are made the rows of "profile", "bootstrap" and "posterior"."""
        return frame_of(self._run("table", [name])["table"], self._zone)

    def predict(self, times: Iterable[Any] | float | str | None = None, **options: Any) -> pd.DataFrame:
        """Runs the fit with 95% bands, at times or dates. The options include set, inputs, output, experiment and subject."""
        if self._zone is not None and isinstance(times, Iterable) and not isinstance(times, str):
            times = [self._in_zone(time) for time in times]
        return frame_of(self._run("predict", times=times, **options)["table"], self._zone)

    def profile(self, parameters: str | Iterable[str] | None = None, **options: Any) -> pd.DataFrame:
        """Profile-likelihood intervals. An end is "closed", "bound", "open" or "unknown". The fit keeps them."""
        document = self._add("profile", parameters=parameters, **options)
        return frame_of_entries(_quantities(document), ["value", "lower", "upper"], ["lowerEnd", "upperEnd"])

    def bootstrap(self, samples: int | None = None, **options: Any) -> pd.DataFrame:
        """Intervals by simulating and fitting again. The fit keeps them."""
        document = self._add("bootstrap", samples=samples, **options)
        return frame_of_entries(_quantities(document), ["value", "stderr", "lower", "upper"])

    def sample(self, **options: Any) -> Posterior:
        """Draws from the exact posterior. The fit keeps the draws, and `predict` and `report` then use them."""
        reply = self._run("sample", keeps=True, **options)
        document = json.loads(self._read("posterior.json"))
        fields = ["mean", "sd", "median", "lower", "upper", "rhat", "ess", "tailEss"]
        return Posterior(
            converged=document["converged"],
            summary=frame_of_entries({**_quantities(document), **(document.get("subjects") or {})}, fields),
            draws=self.table("posterior").astype({".chain": int, ".iteration": int, ".draw": int}),
            divergences=document["divergences"],
            warnings=reply["warnings"],
            _text=reply["text"],
        )

    def validate(self, data: Data | None = None, **options: Any) -> Validation:
        """Scores the fit on other data; by default, on the rows that it left out."""
        reply = self._run("validate", tables(data), keeps=True, **options)
        document = json.loads(self._read("validation.json"))
        scores = frame_of_entries(document["observables"], ["count", "rmse", "fitPercent", "coverage"]).astype({"count": int})
        return Validation(
            status=document["status"],
            scores=scores,
            log_likelihood=document["logLikelihood"],
            estimated=document["estimated"],
            warnings=reply["warnings"],
            figure=self._read("validation.svg"),
            _text=reply["text"],
        )

    def report(self, **options: Any) -> Report:
        """The report and its figures. The options are log, by and show, and `save` draws with the last ones given."""
        self._run("report", keeps=True, **options)
        figures = {Path(name).stem: self._read(name) for name in sorted(self._files) if name.startswith("figures/")}
        return Report(self._read("report.html"), figures)

    def export(self, to: str, out: StrPath | None = None, **options: Any) -> str:
        """The model with its fitted values as "ode", "sbml", "python" or "petab". With `out` it is written, not returned."""
        reply = self._run("export", to=to, out=out, **options)
        warn(OdeFitWarning(note) for note in reply["notes"])
        return str(reply["text"])

    def save(self, folder: StrPath) -> None:
        """Writes a result folder with its report and all that has been added, which `load` and the command open."""
        self._run("save", [folder])

    def __repr__(self) -> str:
        return printed(self._text, self.warnings)

    def _repr_html_(self) -> str:
        with self._folder() as folder:
            call("report", [folder], {})
            # A population leads with its predictive check, and many experiments with their overlay.
            drawn = (folder / "figures" / f"{name}.svg" for name in ("vpc", "groups", "fit"))
            figure = next((path.read_text(encoding="utf-8") for path in drawn if path.exists()), None)
        return notebook_html(self._text, self.warnings, figure)

    def _read(self, name: str) -> str:
        return base64.b64decode(self._files[name]).decode()

    def _in_zone(self, time: Any) -> Any:
        is_date = isinstance(time, datetime.date | np.datetime64) or (isinstance(time, str) and "-" in time[1:])
        return pd.Timestamp(time).tz_localize(self._zone) if is_date and pd.Timestamp(time).tz is None else time

    def _add(self, command: str, **options: Any) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(self._run(command, keeps=True, **{**options, "json": True})["text"])
        return document

    def _run(self, command: str, arguments: Sequence[object] = (), /, *, keeps: bool = False, **options: Any) -> Reply:
        """With `keeps`, what the command adds to the folder stays with the fit. So does unfinished work, to be resumed."""
        with self._folder() as folder:
            try:
                reply = call(command, [folder, *arguments], options)
            except Interrupted:
                self._files = _files_in(folder)
                raise
            if keeps:
                self._files = _files_in(folder)
        warn(reply["warnings"])
        return reply

    @contextlib.contextmanager
    def _folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="odefit-") as folder:
            for name, content in self._files.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(base64.b64decode(content))
            yield Path(folder)


def _files_in(folder: Path) -> dict[str, str]:
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): base64.b64encode(path.read_bytes()).decode() for path in files}


def _quantities(document: dict[str, Any]) -> dict[str, Any]:
    return {**document["parameters"], **document.get("derived", {})}
