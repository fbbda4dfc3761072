"""Measured files, against pandas and through to a battery size."""

import numpy as np
import pandas as pd
import pytest

from sizing.catalog import KINDS
from sizing.core.context import Context
from sizing.core.errors import InputError
from tests.sizing.meters.files import read


@pytest.mark.parametrize("folder", ["households", "series"])
def test_plain_tables_agree_with_pandas(real_data, folder):
    paths = [
        path
        for path in sorted((real_data / folder).glob("*.csv"))
        if "raw" not in path.name and "curves" not in path.name
    ]
    assert paths
    for path in paths:
        theirs, ours = (
            pd.read_csv(path, index_col=0),
            read(path.read_bytes()).channels,
        )
        assert list(ours) == [name.removesuffix("_kwh") for name in theirs]
        for values, name in zip(ours.values(), theirs, strict=True):
            np.testing.assert_allclose(values[~np.isnan(values)], theirs[name].dropna(), rtol=1e-15)


def test_market_files_with_46_and_50_periods(real_data):
    path = real_data / "series" / "nz-raw-demand-clock-change.csv"
    theirs = pd.read_csv(path).query("POC == 'HAY0331'").filter(like="TP").to_numpy().ravel()
    for zone in (None, "Pacific/Auckland"):
        values = read(path.read_bytes(), meter="HAY0331", timezone=zone).channels["import"]
        np.testing.assert_array_equal(values[~np.isnan(values)], theirs[~np.isnan(theirs)])


def test_a_sensor_history_totals_last_less_first(real_data):
    path = real_data / "meter-files" / "home_assistant" / "history.csv"
    states = pd.to_numeric(pd.read_csv(path)["state"], errors="coerce").dropna()
    total = np.nansum(read(path.read_bytes(), columns=["*:import"]).channels["import"])
    assert total == pytest.approx(states.iloc[-1] - states.iloc[0], abs=0.01)


def test_every_sample_of_four_weeks_with_both_flows_can_be_sized(real_data):
    folder, kind, sized = real_data / "meter-files", KINDS["shortfall"], 0
    for paths in [*([path] for path in sorted(folder.glob("*/*"))), sorted(folder.glob("austria/netz*"))]:
        try:
            dataset = read(*(path.read_bytes() for path in paths))
        except InputError:
            continue
        days = {
            name: np.isfinite(values).sum() * dataset.grid.interval_hours / 24
            for name, values in dataset.channels.items()
        }
        if any(
            min(days.get(name, 0) for name in pair) >= 28 for pair in (("import", "export"), ("load", "pv"))
        ):
            request = kind.request.model_validate({"site": {"dataset_id": "home"}, "sampling": "replay"})
            assert kind.run(request, Context({"home": dataset})).days_used >= 27, paths
            sized += 1
    assert sized >= 11
