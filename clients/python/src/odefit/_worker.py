"""The processes that run `odefit serve`. Calls that follow one another share one, and calls that overlap get one each."""

import atexit
import contextlib
import io
import json
import os
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, cast

from ._errors import OdeFitError

PROTOCOL = 1

_INSTALL = (
    "Install the odefit wheel for your platform, which holds the tool. Or install the tool as OdeFit's README says, "
    "and put it on the PATH or name it in the environment variable ODEFIT."
)


def find_tool() -> str:
    bundled = Path(__file__).with_name("tool") / ("odefit.exe" if os.name == "nt" else "odefit")
    named = str(bundled) if bundled.exists() else os.environ.get("ODEFIT")
    if found := shutil.which(named or "odefit"):
        return os.path.abspath(found)
    raise OdeFitError(f"{named} is not a program. {_INSTALL}" if named else f"The odefit tool was not found. {_INSTALL}")


class Worker:
    def __init__(self) -> None:
        self._tool = find_tool()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self.process = subprocess.Popen(
                [self._tool, "serve"], bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors
            )
        except OSError as error:
            self._errors.close()
            raise OdeFitError(f"{self._tool} cannot be started: {error.strerror}. {_INSTALL}") from error
        self._input = cast(IO[bytes], self.process.stdin)
        self._output = io.BufferedReader(cast(io.RawIOBase, self.process.stdout), 1 << 16)

    def await_greeting(self) -> None:
        try:
            greeting = json.loads(self._output.readline())
            protocol, version = greeting["protocol"], greeting["version"]
        except (ValueError, KeyError, TypeError):
            said = self._last_words()
            raise OdeFitError(f"{self._tool} is too old for this package, or is not OdeFit. {_INSTALL}{said}") from None
        if protocol != PROTOCOL:
            raise OdeFitError(
                f"{self._tool} is version {version}, with protocol {protocol}, but this package has protocol {PROTOCOL}. "
                f"The two must be of the same release. {_INSTALL}"
            )

    def send(self, line: bytes) -> None:
        rest = memoryview(line + b"\n")
        # If it has died, the next read says so.
        with contextlib.suppress(OSError):
            while rest:
                rest = rest[self._input.write(rest) :]

    def receive(self) -> dict[str, Any]:
        line = self._output.readline()
        if not line.endswith(b"\n"):
            said, status = self._last_words(), self.process.returncode
            cause = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
            raise OdeFitError(
                f"OdeFit's worker process {cause} before it answered, as when the memory runs out. "
                f"Earlier results are unharmed, and the next call starts a new worker.{said}"
            )
        return cast(dict[str, Any], json.loads(line))

    def close(self) -> None:
        self._end()
        self._output.close()
        self._errors.close()

    def disown(self) -> None:
        """In a forked child. Its copy of the pipe would keep the worker from seeing the parent end."""
        with open(os.devnull, "r+b") as null:
            for pipe in (self._input, self._output):
                if not pipe.closed:
                    os.dup2(null.fileno(), pipe.fileno(), inheritable=False)

    def _end(self) -> None:
        self._input.close()
        try:
            self.process.wait(timeout=1)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()

    def _last_words(self) -> str:
        self._end()
        self._errors.seek(0)
        said = self._errors.read(2000).decode(errors="replace").strip()
        return f"\nIt said: {said}" if said else ""


class Pool:
    def __init__(self) -> None:
        self._inherited: list[Worker] = []
        self._reset()
        atexit.register(self.close)
        if hasattr(os, "register_at_fork"):
            # The lock is held over a fork, so that the child knows of every pipe that it has a copy of.
            os.register_at_fork(
                before=lambda: self._lock.acquire(), after_in_parent=lambda: self._lock.release(), after_in_child=self._forked
            )

    @contextlib.contextmanager
    def borrow(self) -> Iterator[Worker]:
        """A worker that is left in mid-request, by any exception, is ended."""
        with self._slots:
            worker, is_new = self._take()
            try:
                if is_new:
                    worker.await_greeting()
                yield worker
            except BaseException:
                self._discard(worker)
                raise
            with self._lock:
                self._idle.append(worker)

    def close(self) -> None:
        """Ends the idle workers. Any other ends with this process, when its input does."""
        with self._lock:
            while self._idle:
                self._discard(self._idle.pop())

    def _take(self) -> tuple[Worker, bool]:
        with self._lock:
            while self._idle:
                if (worker := self._idle.pop()).process.poll() is None:
                    return worker, False
                self._discard(worker)
            self.workers.add(worker := Worker())
            return worker, True

    def _discard(self, worker: Worker) -> None:
        worker.close()
        with self._lock:
            self.workers.discard(worker)

    def _reset(self) -> None:
        self.workers: set[Worker] = set()
        self._idle: list[Worker] = []
        self._lock = threading.RLock()
        self._slots = threading.Semaphore(max(2, os.cpu_count() or 1))

    def _forked(self) -> None:
        for worker in self.workers:
            worker.disown()
        # They are kept from being finalised, as they are the parent's to wait for.
        self._inherited += self.workers
        self._reset()


@contextlib.contextmanager
def on_first_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C calls `action`, and raises nothing that could cut a message in two. The second raises as usual."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) != signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        action()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


pool = Pool()
