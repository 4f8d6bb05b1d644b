"""The worker's life: kills, interrupts, threads and forks."""

import concurrent.futures
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import odefit
from odefit import _worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals, fork and /proc")

ENDLESS = {"starts": 100_000, "threads": 1}


@pytest.fixture(autouse=True)
def hears_interrupts():
    """A shell starts a background job with SIGINT ignored, and Python then sets no handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Watched(io.StringIO):
    """A terminal that calls `action` when it first shows progress."""

    def __init__(self, action):
        super().__init__()
        self.action = action

    def isatty(self):
        return True

    def write(self, text):
        if "start" in text and self.action:
            action, self.action = self.action, None
            action()
        return super().write(text)


def worker_ids():
    return {worker.process.pid for worker in _worker.pool.workers}


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rsplit(") ", 1)[1][0] != "Z"
    except OSError:
        return False


def assert_they_end(processes):
    deadline = time.monotonic() + 60
    while any(map(is_running, processes)) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert processes and not any(map(is_running, processes))


def test_calls_share_one_worker(logistic, growth):
    _worker.pool.close()
    odefit.fit(logistic, growth)
    first = worker_ids()
    with pytest.raises(odefit.OdeFitError):
        odefit.fit("x' =", growth)
    odefit.fit(logistic, growth).predict()
    assert len(first) == 1 and worker_ids() == first


def test_a_kill_in_mid_fit_is_an_error_and_costs_nothing_else(logistic, growth, fit, monkeypatch):
    expected = fit.predict([9])
    monkeypatch.setattr(sys, "stderr", Watched(lambda: [os.kill(each, signal.SIGKILL) for each in worker_ids()]))
    with pytest.raises(odefit.OdeFitError, match="ended by signal 9"):
        odefit.fit(logistic, growth, **ENDLESS)
    assert fit.predict([9]).equals(expected)


def test_a_worker_that_died_while_idle_is_replaced(logistic, growth, fit):
    for worker in _worker.pool.workers:
        worker.process.kill()
        worker.process.wait()
    assert odefit.fit(logistic, growth).log_likelihood == fit.log_likelihood


def test_an_interrupt_keeps_the_best_fit(logistic, growth, fit, monkeypatch):
    before = worker_ids()

    def press_ctrl_c():
        for process in [*before, os.getpid()]:
            os.kill(process, signal.SIGINT)

    terminal = Watched(press_ctrl_c)
    monkeypatch.setattr(sys, "stderr", terminal)
    with pytest.warns(odefit.OdeFitWarning, match="NOT converged: cancelled"):
        stopped = odefit.fit(logistic, growth, **ENDLESS)
    assert stopped.status == "cancelled"
    assert stopped.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)
    assert "of 100000" in terminal.getvalue() and terminal.getvalue().endswith(" \r")
    assert odefit.fit(logistic, growth).status == "converged"
    assert worker_ids() == before
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_interrupt_stops_a_loop_of_short_fits(logistic, growth, fit):
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        for _ in range(100_000):
            assert odefit.fit(logistic, growth).status == "converged"
    assert odefit.fit(logistic, growth).log_likelihood == fit.log_likelihood


def test_a_second_interrupt_ends_the_worker(logistic, growth, monkeypatch):
    _worker.pool.close()
    busy = set()

    def press_twice():
        busy.update(worker_ids())
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(sys, "stderr", Watched(press_twice))
    with pytest.raises(KeyboardInterrupt):
        odefit.fit(logistic, growth, **ENDLESS)
    assert_they_end(busy)


def scaled_fit(model, frame, factor):
    return odefit.fit(model, frame.assign(x=frame["x"] * factor)), worker_ids()


def test_threads_get_their_own_answers(logistic, growth, fit):
    with concurrent.futures.ThreadPoolExecutor(8) as threads:
        fits = list(threads.map(lambda factor: scaled_fit(logistic, growth, factor)[0], range(1, 41)))
    capacities = [each.parameters.loc["K", "value"] / fit.parameters.loc["K", "value"] for each in fits]
    assert capacities == pytest.approx(range(1, 41), rel=1e-4)
    assert len(worker_ids()) <= max(2, os.cpu_count())


def test_forked_processes_get_their_own_workers(logistic, growth, fit):
    own = worker_ids()
    with multiprocessing.get_context("fork").Pool(2) as children:
        answers = children.starmap(scaled_fit, [(logistic, growth, factor) for factor in range(1, 7)])
    theirs = set().union(*(workers for _, workers in answers))
    assert not theirs & own
    assert_they_end(theirs)
    assert answers[2][0].predict([9])["x"].iloc[0] == pytest.approx(3 * fit.predict([9])["x"].iloc[0], rel=1e-4)
    assert worker_ids() == own


@pytest.mark.parametrize("ending", ["pass", "os.kill(os.getpid(), 9)", "threading.Timer(1, os._exit, [0]).start(); fit(10**5)"])
def test_the_worker_ends_with_its_parent_though_a_fork_lives_on(logistic, growth, ending):
    script = f"""
import os, sys, threading, odefit
fit = lambda starts: odefit.fit({logistic!r}, {growth.to_dict("list")}, starts=starts)
fit(1)
print(*(worker.process.pid for worker in odefit._worker.pool.workers), flush=True)
if os.fork() == 0:
    sys.stdin.read()
    os._exit(0)
{ending}
"""
    with subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        workers = parent.stdout.readline().split()
        parent.wait()
        assert_they_end([int(each) for each in workers])


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("echo 'error: There is no command' >&2; exit 2", "too old for this package"),
        ("""echo '{"protocol": 99, "version": "9.0.0"}'; cat""", "version 9.0.0, with protocol 99"),
        (None, "was not found"),
    ],
)
def test_a_wrong_tool_is_explained(logistic, growth, monkeypatch, tmp_path, script, expected):
    _worker.pool.close()
    monkeypatch.setattr(_worker, "__file__", str(tmp_path / "_worker.py"))
    if script is None:
        monkeypatch.delenv("ODEFIT", raising=False)
        monkeypatch.setenv("PATH", str(tmp_path))
    else:
        Path("other").write_text(f"#!/bin/sh\n{script}\n")
        Path("other").chmod(0o755)
        monkeypatch.setenv("ODEFIT", str(tmp_path / "other"))
    with pytest.raises(odefit.OdeFitError, match=f"{expected}.*Install"):
        odefit.fit(logistic, growth)
    assert not worker_ids()
