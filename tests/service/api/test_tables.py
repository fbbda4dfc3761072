import csv
import io
import json

import numpy as np

from service.api import tables
from sizing.timeseries.clock import Clock, Grid

GRID = Grid(0, 30, 12_000, Clock(offset_minutes=-210))
COLUMNS = {'=1+1,"x"': np.where(np.arange(12_000) == 1, np.nan, 0.1), "b": np.arange(12_000.0)}


def test_json_is_whole_across_pieces():
    table = tables.Table(**json.loads("".join(tables._json(GRID, COLUMNS))))
    assert table.timestamps[:2] == ["1969-12-31T20:30:00-03:30", "1969-12-31T21:00:00-03:30"]
    assert table.channels["b"] == list(range(12_000))
    assert table.channels['=1+1,"x"'][:2] == [0.1, None]


def test_a_header_that_looks_like_a_formula_stays_text():
    rows = list(csv.reader(io.StringIO("".join(tables._csv(GRID, COLUMNS)))))
    assert rows[0] == ["timestamp", '\'=1+1,"x"', "b"]
    assert (len(rows), rows[2][1:]) == (12_001, ["", "1.0"])
