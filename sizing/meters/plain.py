"""A plain CSV: a header, ISO 8601 stamps in the first column, and a column for each channel."""

import io

import numpy as np
import pandas as pd

from sizing.arrays import Floats, Ints
from sizing.clock import DAY_MINUTES, Clock, Grid
from sizing.dataset import ENERGY_CHANNELS, Dataset
from sizing.errors import InputError, LimitError
from sizing.meters.options import ReadOptions
from sizing.schema import LARGEST_NUMBER
from sizing.series import MOST_INTERVALS
from sizing.timeline import place_by_inference, place_by_offsets, place_in_zone

_CHANNEL_OF_HEADER = {f"{channel}_kwh": channel for channel in ENERGY_CHANNELS}


def read_dataset(content: bytes, options: ReadOptions | None = None) -> Dataset:
    options = options or ReadOptions()
    try:
        table = pd.read_csv(io.BytesIO(content), dtype=str)
    except ValueError as error:
        raise InputError("file", "not a CSV table; save it as comma-separated UTF-8 text") from error
    if len(table) < 2 or table.shape[1] < 2:
        raise InputError("file", "no readings; give a header and rows such as timestamp,load_kwh,pv_kwh")
    axis, step, clock = _place(table.iloc[:, 0], options)
    slots, off_grid = np.divmod(axis - axis.min(), step)
    _refuse_first(off_grid != 0, f"the stamp is off the {step}-minute grid; give evenly spaced readings")
    _refuse_first(pd.Series(slots).duplicated().to_numpy(), "the stamp is repeated; remove one of the rows")
    if slots.max() >= MOST_INTERVALS:
        raise LimitError("file", f"it spans more than {MOST_INTERVALS:,} steps; shorten it")
    grid = Grid(int(axis.min()) - step * (options.stamps == "end"), step, int(slots.max()) + 1, clock)
    channels = {}
    for header in table.columns[1:]:
        name = _CHANNEL_OF_HEADER.get(header.strip().lower(), header.strip())
        if header.strip() in ENERGY_CHANNELS:
            raise InputError("file", f"the column {name} states no unit; name it {name}_kwh")
        channels[name] = np.full(grid.count, np.nan)
        channels[name][slots] = _numbers(table[header], name)
    return Dataset(grid, channels)


def _refuse_first(bad: np.ndarray, message: str) -> None:
    if bad.any():
        raise InputError("file", f"line {int(bad.argmax()) + 2}: {message}")


def _numbers(cells: "pd.Series[str]", name: str) -> Floats:
    values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64)
    unreadable = ~(np.abs(values) <= LARGEST_NUMBER) & cells.notna().to_numpy()
    _refuse_first(unreadable, f"{name} is not a number; leave a missing reading blank")
    if name in ENERGY_CHANNELS:
        _refuse_first(values < 0, f"{name} is negative; give zero or more")
    return values


def _minutes(texts: "pd.Series[str]") -> Ints:
    moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
    _refuse_first(moments.isna().to_numpy(), "the stamp is not ISO 8601; write it like 2025-01-31 23:30")
    return moments.to_numpy().astype("datetime64[m]").astype(np.int64)


def _place(stamps: "pd.Series[str]", options: ReadOptions) -> tuple[Ints, int, Clock]:
    wall = stamps.str.replace(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    local, utc = _minutes(wall), _minutes(stamps)
    spacings, counts = np.unique(np.diff(np.unique(utc)), return_counts=True)
    if not spacings.size:
        raise InputError("file", "every row has the same stamp; give the time of day too")
    step = int(spacings[counts.argmax()])
    if not wall.equals(stamps):
        axis, clock = place_by_offsets(local, local - utc)
        return axis, step, Clock(options.timezone) if options.timezone else clock
    if options.timezone and step < DAY_MINUTES:
        return place_in_zone(local, options.timezone)[0], step, Clock(options.timezone)
    axis, clock = place_by_inference(local, step)
    return axis, step, clock
