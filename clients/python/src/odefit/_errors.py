import inspect
import os
import warnings
from collections.abc import Iterable


class OdeFitError(Exception):
    """Bad input, or a tool that is missing or has died. The message gives the cause and the remedy."""


class OdeFitWarning(UserWarning):
    """Something to know before using a result. `code` is a fixed word to test for, such as `at-bound`."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.code = code


def warn(all_warnings: Iterable[OdeFitWarning]) -> None:
    """Issues them at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    for warning in all_warnings:
        warnings.warn(warning, stacklevel=level)
