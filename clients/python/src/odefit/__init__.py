"""Fits ordinary differential equations to noisy data, with no starting guess.

>>> fit = odefit.fit("x' = r*x*(1 - x/K)", frame)
>>> fit.parameters.loc["r", "value"]

The options are those of the command `odefit`, as keywords: `--time-limit 30` is `time_limit=30`.
"""

from ._commands import batch, check, compare, discover, example, examples, fit, load, merge, simulate
from ._discovery import Discovery
from ._errors import OdeFitError, OdeFitWarning
from ._fit import Fit
from ._results import Batch, Posterior, Report, Validation

__all__ = [
    "Batch",
    "Discovery",
    "Fit",
    "OdeFitError",
    "OdeFitWarning",
    "Posterior",
    "Report",
    "Validation",
    "batch",
    "check",
    "compare",
    "discover",
    "example",
    "examples",
    "fit",
    "load",
    "merge",
    "simulate",
]
