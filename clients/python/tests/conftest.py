import subprocess
import sys

import pandas as pd
import pytest

import odefit


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def logistic():
    return "x' = r*x*(1 - x/K)"


@pytest.fixture
def growth():
    return pd.DataFrame({"t": [0, 1, 2, 3, 4, 6, 8], "x": [2.1, 4.4, 9.3, 17.0, 27.5, 43.2, 48.9]})


@pytest.fixture
def fit(logistic, growth):
    return odefit.fit(logistic, growth)


@pytest.fixture
def shell():
    """Runs the command itself, and gives what it prints."""
    return lambda *words: subprocess.run([sys.executable, "-m", "odefit", *words], capture_output=True, check=True).stdout
