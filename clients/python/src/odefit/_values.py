"""Python's values and data frames to the protocol's, and back. Doubles travel as their bytes."""

import base64
import datetime
import math
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._errors import OdeFitError

# Beyond this a double would be written with an exponent, and then lose digits of an identifier.
_LARGEST_WHOLE = 10**15


def plain(value: Any) -> Any:
    """An argument or an option as JSON can hold it."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, pd.DataFrame):
        return {"columns": columns_of(value)}
    if isinstance(value, Encoded):
        return value.message
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.datetime | np.datetime64):
        instant = pd.Timestamp(value)
        return (instant if instant.tz is None else instant.tz_convert(None)).isoformat(timespec="microseconds")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        return plain(value.item())
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and all(isinstance(key, str) for key in value.index)):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(each) for each in value]
    raise OdeFitError(f"OdeFit cannot take {value!r}, a {type(value).__name__}. Give a number, a text, a date or a list of them.")


class Encoded:
    """A frame of measurements, and the time zone of its dates."""

    def __init__(self, frame: pd.DataFrame, name: str | None) -> None:
        self.message = {"name": name, "columns": columns_of(frame)}
        types = [frame.index.dtype, *frame.dtypes]
        self.zone = next((each.tz for each in types if isinstance(each, pd.DatetimeTZDtype)), None)


def tables(data: Any) -> list[Any]:
    """One table, a list of them, or a dictionary of frames by the experiments' names."""
    if data is None:
        return []
    if isinstance(data, Mapping) and any(isinstance(each, pd.DataFrame) for each in data.values()):
        return [Encoded(_frame(each), str(name)) for name, each in data.items()]
    several = list(data) if isinstance(data, list | tuple) else [data]
    return [
        each if isinstance(each, str | os.PathLike) else Encoded(_frame(each), f"data{i + 1}" if len(several) > 1 else None)
        for i, each in enumerate(several)
    ]


def zone_of(encoded: list[Any]) -> datetime.tzinfo | None:
    return next((each.zone for each in encoded if isinstance(each, Encoded) and each.zone is not None), None)


def columns_of(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """An index counts as a column if it has a name, or holds dates, durations or fractional numbers, which are then the time."""
    columns = [_column(name, values) for name, values in frame.items()]
    names = {column["name"].lower() for column in columns}
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        if index.name is not None and str(index.name).lower() not in names:
            columns.insert(0, _column(index.name, pd.Series(index)))
        elif index.name is None and index.dtype.kind in "fmM" and not names & {"t", "time", "date"}:
            columns.insert(0, _column("t", pd.Series(index)))
    return columns


def frame_of(columns: list[dict[str, Any]], zone: datetime.tzinfo | None = None, indexed: bool = False) -> pd.DataFrame:
    """With `indexed`, the first column becomes the index. Where times were dates, a column `date` follows `t`."""
    names, values = [], []
    for column in columns:
        names.append(column["name"])
        values.append(column["texts"] if "texts" in column else _doubles(column["numbers"]))
        if "dates" in column:
            dates = pd.DatetimeIndex(_doubles(column["dates"]).astype(np.int64).astype("datetime64[us]"))
            names.append("date" if all(each["name"] != "date" for each in columns) else "t_date")
            values.append(dates if zone is None else dates.tz_localize("UTC").tz_convert(zone))
    index = pd.Index(values.pop(0), name=names.pop(0)) if indexed else None
    frame = pd.DataFrame(dict(enumerate(values)), index=index)
    frame.columns = pd.Index(names)
    return frame


def frame_of_entries(entries: Mapping[str, Mapping[str, Any]], numbers: Iterable[str], texts: Iterable[str] = ()) -> pd.DataFrame:
    """A row for each entry of a JSON object. A field such as `fitPercent` becomes the column `fit_percent`."""
    columns: dict[str, Any] = {
        field: np.array([math.nan if each.get(field) is None else float(each[field]) for each in entries.values()])
        for field in numbers
    }
    columns.update({field: [each.get(field) for each in entries.values()] for field in texts})
    frame = pd.DataFrame(columns, index=pd.Index(list(entries), name="name"))
    return frame.rename(columns=lambda field: re.sub("([A-Z])", r"_\1", field).lower())


def _frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if not (isinstance(table, Mapping | pd.Series) or getattr(getattr(table, "dtype", None), "names", None)):
        raise OdeFitError(
            f"The data is a {type(table).__name__}, whose columns have no names. "
            'Give a pandas data frame, a file, or a dictionary such as {"t": times, "x": values}.'
        )
    try:
        return pd.DataFrame(table)
    except ValueError as error:
        raise OdeFitError(f"The data cannot be made a table: {error}. Give columns of one length.") from error


def _column(name: object, values: "pd.Series[Any]") -> dict[str, Any]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if values.dtype == object:
        values = values.infer_objects()
    kind = values.dtype.kind
    if kind in "fb" or (kind in "iu" and not (values.abs() >= _LARGEST_WHOLE).any()):
        doubles = values.to_numpy(dtype="<f8", na_value=np.nan)
        return {"name": str(name), "numbers": base64.b64encode(doubles.tobytes()).decode()}
    missing = values.isna().tolist()
    return {"name": str(name), "texts": [None if absent else _text(each) for each, absent in zip(values, missing, strict=True)]}


def _text(cell: object) -> str:
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _doubles(text: str) -> "np.typing.NDArray[np.float64]":
    return np.frombuffer(base64.b64decode(text), dtype="<f8")
