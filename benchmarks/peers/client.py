"""Usage: client.py MODEL.ode DATA.csv

OdeFit through its Python client, as a partner like those of peer.py. A turn goes from one data frame to another."""

import json
import sys
import time
from pathlib import Path

import pandas

import odefit


def main(model_path: str, data_path: str) -> None:
    model, frame = Path(model_path).read_text(), pandas.read_csv(data_path, comment="#")

    def solve() -> pandas.DataFrame:
        return odefit.fit(model, frame, guess={"a": 1, "b": 1, "c": 1}, threads=1).parameters

    warm = time.perf_counter() + 5
    while time.perf_counter() < warm:
        solve()
    print("ready", flush=True)
    for _ in sys.stdin:
        started = time.perf_counter()
        parameters = solve()
        print(json.dumps({"seconds": time.perf_counter() - started, "parameters": parameters["value"].to_dict()}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
