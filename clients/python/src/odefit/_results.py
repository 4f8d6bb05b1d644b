"""What commands other than `fit` return, where that is more than one table."""

import base64
import html
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from ._errors import OdeFitWarning


def printed(text: str, warnings: Iterable[OdeFitWarning]) -> str:
    return "\n".join([text.rstrip(), *(f"warning: {each}" for each in warnings)])


def notebook_html(text: str, warnings: Iterable[OdeFitWarning], figure: str | None) -> str:
    """The figure is an image, so that its styles and the notebook's stay apart."""
    parts = [f"<pre>{html.escape(text)}</pre>"]
    parts += [f"<p><strong>Warning:</strong> {html.escape(each.message)}</p>" for each in warnings]
    if figure is not None:
        source = "data:image/svg+xml;base64," + base64.b64encode(figure.encode()).decode()
        parts.append(f'<img alt="The data and the fitted curves" style="max-width: 100%; background: white" src="{source}">')
    return "".join(parts)


@dataclass(frozen=True, repr=False)
class Report:
    """`html` is a page that works offline. `figures` has each of its figures as SVG, by a name such as `fit`."""

    html: str
    figures: dict[str, str]

    def __repr__(self) -> str:
        return f"<OdeFit report with the figures {', '.join(self.figures)}>"

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 80vh; border: 0; background: white"
        return f'<iframe title="Report" sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


@dataclass(frozen=True, repr=False, eq=False)
class Validation:
    """`scores` has each observable's count, rmse, fit_percent and coverage. `estimated` is what the new data had to give."""

    status: str
    scores: pd.DataFrame
    log_likelihood: float | None
    estimated: dict[str, float]
    warnings: list[OdeFitWarning]
    figure: str
    _text: str = field(default="")

    def __repr__(self) -> str:
        return printed(self._text, self.warnings)

    def _repr_html_(self) -> str:
        return notebook_html(self._text, self.warnings, self.figure)


@dataclass(frozen=True, repr=False, eq=False)
class Batch:
    """`summary` has a row for each fit. With `by`, `groups` and `differences` have one for each label and parameter."""

    summary: pd.DataFrame
    groups: pd.DataFrame | None
    differences: pd.DataFrame | None
    warnings: list[OdeFitWarning]
    _text: str = field(default="")

    def __repr__(self) -> str:
        return printed(self._text, self.warnings)


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """`summary` has each quantity's mean, sd, median, lower, upper, rhat, ess and tail_ess. `draws` has a row for each draw.

    Trust them only if `converged`.
    """

    converged: bool
    summary: pd.DataFrame
    draws: pd.DataFrame
    divergences: int
    warnings: list[OdeFitWarning]
    _text: str = field(default="")

    def __repr__(self) -> str:
        return printed(self._text, self.warnings)
