"""One request and its reply."""

import json
import logging
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ._errors import OdeFitError, OdeFitWarning
from ._values import plain
from ._worker import on_first_interrupt, pool

Reply = dict[str, Any]

_INTERRUPTED = 130
_log = logging.getLogger("odefit")


class Interrupted(KeyboardInterrupt):
    """The worker has stopped in good order, so its folder may be read."""


class _Progress:
    """A line that is redrawn where a person is watching, and wiped at the end."""

    def __init__(self, is_quiet: bool) -> None:
        self.has_begun = False
        self._is_quiet = is_quiet
        self._drawn = 0

    def show(self, text: str) -> None:
        self.has_begun = True
        if not self._is_quiet and sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            print("\r" + text.ljust(self._drawn), end="", file=sys.stderr, flush=True)
            self._drawn = len(text)

    def wipe(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)


def call(command: str, arguments: Sequence[object], options: Mapping[str, object]) -> Reply:
    """Runs a command. The reply's warnings are left for the caller to issue, once it has kept what it needs."""
    request = {
        "language": "Python",
        "command": command,
        "directory": os.getcwd(),
        "arguments": [plain(argument) for argument in arguments],
        "options": {name: plain(value) for name, value in options.items() if name != "quiet"},
    }
    reply = _exchange(json.dumps(request).encode(), _Progress(bool(options.get("quiet"))))
    reply["warnings"] = [OdeFitWarning(**each) for each in reply["warnings"]]
    if reply["error"] is not None:
        if "files" not in reply:
            raise OdeFitError(reply["error"])
        # The fit was made, and only writing it failed.
        reply["warnings"].append(OdeFitWarning(reply["error"]))
    if reply["status"] == _INTERRUPTED and not reply["text"]:
        raise OdeFitError("OdeFit's worker process was told to end before it had a result. Call again.")
    for note in reply["notes"]:
        _log.info("%s", note)
    return reply


def _exchange(request: bytes, progress: _Progress) -> Reply:
    # Whether work had lasted long enough to show progress when it was interrupted; empty if it was not.
    was_long: list[bool] = []
    with pool.borrow() as worker:

        def cancel() -> None:
            was_long.append(progress.has_begun)
            worker.send(b"cancel")

        worker.send(request)
        try:
            with on_first_interrupt(cancel):
                while "progress" in (message := worker.receive()):
                    progress.show(message["progress"])
        finally:
            progress.wipe()
    # Short work has nothing worth keeping, and Ctrl-C must be able to stop a loop of it.
    if was_long and not (was_long[0] and message["text"]):
        raise Interrupted
    return message
