"""What `discover` returns."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ._call import Reply
from ._fit import Fit
from ._results import printed
from ._values import frame_of_entries


class Discovery:
    """The equations that were found. They stand only if `status` is "converged"; read the `warnings`."""

    def __init__(self, reply: Reply, fit: Fit) -> None:
        document = json.loads(fit._read("discovery.json"))
        self._text: str = reply["text"]
        self.status: str = document["status"]
        """It is "failed" if no candidate fits."""
        self.warnings = reply["warnings"]
        self.model: str = document["model"]
        """The best candidate in the model language."""
        self.fit = fit
        """An ordinary fit of it. Its `save` and `report` include the discovery."""
        estimates = {term: document["parameters"][name] for term, name in _by_term(document["coefficients"]).items()}
        terms = {term: {**estimates.get(term, {}), "probability": p} for term, p in _by_term(document["probabilities"]).items()}
        self.terms = frame_of_entries(terms, ["value", "stderr", "probability"])
        """By a name such as "x*y in x'". A term that the best candidate lacks has only its probability."""
        self.candidates = pd.DataFrame([{"weight": c["weight"], **_by_term(c["equations"])} for c in document["candidates"]])
        """The best first, with its weight and the coefficient of each term that it has."""

    def __repr__(self) -> str:
        return printed(self._text, self.warnings)


def _by_term(states: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {f"{term} in {state}'": value for state, terms in states.items() for term, value in terms.items()}
