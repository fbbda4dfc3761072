"""Set the load of modelled days from monthly bills."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.site.completion.borrowed_load import resized_load
from sizing.site.completion.calendar import Borrowing
from sizing.timeseries.clock import month_of

_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_CLEARLY_NEARER, _DISAGREEMENT = 0.12, 0.3
"""In logarithms: how much better the less likely reading of the bills must fit to be taken, and the misfit
that gets a caution. Chosen by judgement."""
_MOST_SCALE = 1e4


@dataclass(frozen=True)
class Bills:
    daily_kwh: Floats
    """The billed energy of a day, in each month of the year."""
    are_import: bool
    """Whether the bills show what a home with PV bought, rather than all that it used."""
    misfit: float
    """The logarithm of the record over the bills, on the recorded days."""

    @property
    def disagree(self) -> bool:
        return abs(self.misfit) > _DISAGREEMENT

    def warnings(self, has_pv: bool) -> list[Notice]:
        warnings = []
        if has_pv:
            meaning = "grid import" if self.are_import else "all that the site used, its own PV included"
            warnings.append(
                note(
                    "bills_read_as",
                    "",
                    message="monthly_load_kwh was read as {meaning}, which is what fits the recorded days.",
                    text="The kWh on your bills were read as {in_words}, which is what fits the recorded "
                    "days.",
                    meaning=meaning,
                    in_words=meaning.replace("PV", "solar"),
                    are_import=self.are_import,
                )
            )
        if self.disagree:
            warnings.append(
                caution(
                    "bills_disagree",
                    "",
                    message="The recorded days use {ratio:.2g} times what monthly_load_kwh gives them. "
                    "Check that its figures are kWh for single months, January first.",
                    text="The recorded days use {ratio:.2g} times what your bills give them. Check that the "
                    "figures are kWh for single months, January first.",
                    fields=["site.monthly_load_kwh"],
                    ratio=np.exp(self.misfit),
                )
            )
        return warnings


def read_bills(monthly_kwh: list[float], borrowing: Borrowing, load_kwh: Floats, has_own_pv: bool) -> Bills:
    """Decide whether the bills are of load or of import. `load_kwh` is the whole load, which for a record of
    import and export is an estimate."""
    year, daily_kwh = borrowing.year, np.array(monthly_kwh) / _MONTH_DAYS
    measured = ~np.isnan(year.load_kwh)
    billed_kwh = daily_kwh[_month(borrowing)][measured].sum() * year.grid.interval_hours / 24
    is_net = year.basis == "import_and_export"
    import_kwh = year.load_kwh if is_net else np.maximum(year.load_kwh - year.pv_kwh, 0)
    as_load, as_import = (
        float(np.log((each[measured].sum() + 1e-9) / (billed_kwh + 1e-9))) for each in (load_kwh, import_kwh)
    )
    margin = _CLEARLY_NEARER if is_net else -_CLEARLY_NEARER
    are_import = has_own_pv and abs(as_import) < abs(as_load) + margin
    return Bills(daily_kwh, are_import, as_import if are_import else as_load)


def scale_to_bills(bills: Bills, borrowing: Borrowing, load_kwh: Floats, pv_kwh: Floats) -> Floats:
    """Scale the modelled days to their month's bill. Bills of import are met by bisection, since PV covers
    part of the load."""
    modelled: Bools = borrowing.modelled
    month, load = _month(borrowing)[modelled], load_kwh[modelled]
    due_kwh = np.bincount(month, minlength=12) * borrowing.year.grid.interval_hours / 24 * bills.daily_kwh
    # A month borrowed from days of no load has no shape to scale.
    load = np.where(np.bincount(month, load, 12)[month] > 0, load, 1.0)
    mean = np.bincount(month, load)[month] / np.bincount(month)[month]
    low = due_kwh / np.maximum(np.bincount(month, load, 12), 1e-12)
    if bills.are_import:
        pv, high = pv_kwh[modelled], low * _MOST_SCALE
        for _ in range(25):
            middle = np.sqrt(low * high)
            import_kwh = np.maximum(resized_load(load, mean, middle[month]) - pv, 0)
            is_over = np.bincount(month, import_kwh, 12) > due_kwh
            low, high = np.where(is_over, low, middle), np.where(is_over, middle, high)
    scaled = load_kwh.copy()
    scaled[modelled] = resized_load(load, mean, low[month])
    return scaled


def _month(borrowing: Borrowing) -> Ints:
    return month_of(borrowing.year.days.numbers)[borrowing.day] - 1
