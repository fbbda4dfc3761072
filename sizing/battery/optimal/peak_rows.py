"""The part of the linear programme that prices peaks: its rows, its columns, and where the rows go.

With x the import of a demand interval, in day d of month m, each charge has these rows. `days` is
the number of daily peaks that are averaged, and `share` that of a ratchet.

    x ≤ cap[m] + excess[d]                          peak[m] = cap[m] + Σ excess[d] / days
    billed[m] ≥ peak[m]                             billed[m] ≥ share · peak[j],  for each j looked back on

The least such peak is the mean of the month's `days` highest daily peaks (Rockafellar and Uryasev, 2000). A
charge on one day has no excesses. One with no look-back prices its caps and excesses directly. Each cap is
counted from its floor, and an interval that cannot pass the floor has no row: see `presolve.py`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sizing.battery.conditions import PricedDemand
from sizing.battery.price_signal import LookBack
from sizing.core.arrays import Bools, Floats, Ints


class ChargeRows(NamedTuple):
    """One charge's own rows and columns. Its caps and excesses are the programme's border columns."""

    intervals: Ints
    """Those that can set a peak which is paid for."""
    allowed: sparse.csr_array
    """By those intervals and border column: the cap and the excess that its import must stay under."""
    last_intervals: Ints
    """By border column."""
    peaks: sparse.csr_array
    """By month and border column."""
    border_floors_kwh: Floats
    border_costs: Floats
    links: sparse.csr_array
    """The rows of a look-back, over columns of their own. The last rows define the peaks."""
    border_links: sparse.csr_array
    """The same rows, over the border columns."""
    link_costs: Floats


@dataclass(frozen=True)
class PeakRows:
    """Rows are in order of time: a demand interval's follow its steps', and a border column's follows the
    last that it spans. The rows of look-backs come last of all."""

    charges: list[ChargeRows]
    step_rows: Ints
    cap_rows: Ints
    border_rows: Ints
    row_count: int
    has_row: Bools
    """For the intervals of each charge in turn. Of those in one merged step, only the last has a row."""

    @property
    def intervals(self) -> Ints:
        """Of each of `cap_rows`."""
        return np.concatenate([each.intervals for each in self.charges])[self.has_row]

    def placed(self, rows: Ints) -> sparse.csc_array:
        """Moves the rows of a matrix to these places in the programme."""
        entries = np.ones(rows.size), (rows, np.arange(rows.size))
        return sparse.csc_array(entries, shape=(self.row_count, rows.size))

    def columns(self) -> tuple[sparse.csc_array, Floats]:
        """With their costs: the room left under each cap, the look-backs' own, and the border columns."""
        links, border_links, allowed = (
            sparse.block_diag([getattr(each, name) for each in self.charges], format="csc")
            for name in ("links", "border_links", "allowed")
        )
        at_caps, at_links = map(self.placed, (self.cap_rows, np.arange(-links.shape[0], 0) + self.row_count))
        columns = [at_caps, at_links @ links, at_links @ border_links - at_caps @ allowed[self.has_row]]
        costs = [np.zeros(self.cap_rows.size), *(each.link_costs for each in self.charges)]
        costs += [each.border_costs for each in self.charges]
        return sparse.hstack(columns, format="csc"), np.concatenate(costs)


def read_caps(charges: list[ChargeRows], border_kwh: Floats, interval_count: int) -> tuple[Floats, Floats]:
    """The most that each demand interval may import, and the peaks by charge and month."""
    caps_kwh, peaks_kwh = np.full(interval_count, np.inf), []
    ends = np.cumsum([each.border_costs.size for each in charges])
    for each, own_kwh in zip(charges, np.split(border_kwh, ends[:-1]), strict=True):
        caps_kwh[each.intervals] = np.minimum(caps_kwh[each.intervals], each.allowed @ own_kwh)
        peaks_kwh.append(each.peaks @ own_kwh)
    return caps_kwh, np.array(peaks_kwh)


def peak_rows(demand: PricedDemand, charges: list[ChargeRows], step_ends: Ints) -> PeakRows:
    """`step_ends` holds the record's last step in each of the programme's steps."""
    last_steps = np.flatnonzero(np.diff(demand.of_step, append=-1))
    capped_steps = last_steps[np.concatenate([each.intervals for each in charges])]
    has_row = np.isin(capped_steps, step_ends)
    times = [
        step_ends,
        capped_steps[has_row],
        last_steps[np.concatenate([each.last_intervals for each in charges])],
    ]
    order = np.argsort(np.concatenate(times), kind="stable")
    rows = np.empty_like(order)
    rows[order] = np.arange(order.size)
    step_rows, cap_rows, border_rows = np.split(rows, np.cumsum([each.size for each in times[:2]]))
    row_count = order.size + sum(each.links.shape[0] for each in charges)
    return PeakRows(
        charges=charges,
        step_rows=step_rows,
        cap_rows=cap_rows,
        border_rows=border_rows,
        row_count=row_count,
        has_row=has_row,
    )


def charge_rows(
    demand: PricedDemand, row: int, *, per_kwh: Floats, floors_kwh: Floats, most_import_kwh: Floats
) -> ChargeRows:
    """The price and the floors are by month, on the import of one demand interval."""
    rule, matters = demand.charges[row], per_kwh > 0
    if rule.look_back:
        matters[rule.look_back.months[per_kwh > 0]] = True
    intervals = np.flatnonzero(demand.counts[row] & demand.is_measured & matters[demand.month])
    years = _billing_years(rule.look_back) if rule.look_back and rule.mean_of_days == 1 else None
    period = np.arange(per_kwh.size) if years is None else years
    spans = [demand.day[intervals]] * (rule.mean_of_days > 1) + [period[demand.month[intervals]]]
    ends = [np.flatnonzero(np.diff(span, append=-1)) for span in spans]
    can_bind = most_import_kwh[intervals] > floors_kwh[demand.month[intervals]]
    can_bind[ends[0]] = True  # so that no border column is empty
    allowed = [_ones(np.searchsorted(end, np.flatnonzero(can_bind)), end.size) for end in ends]
    last_intervals = intervals[np.concatenate(ends)]
    month, weights = demand.month[last_intervals], np.ones(last_intervals.size)
    border_floors_kwh = floors_kwh[month]
    if rule.mean_of_days > 1:
        of_day = month[: ends[0].size]
        border_floors_kwh[: of_day.size] = 0
        weights[: of_day.size] = 1 / np.minimum(np.bincount(of_day)[of_day], rule.mean_of_days)
    peaks = sparse.csr_array((weights, (month, np.arange(month.size))), shape=(per_kwh.size, month.size))
    if years is not None:
        peaks = sparse.csr_array(np.equal.outer(years, years[month]), dtype=np.float64)
    if rule.look_back and years is None:
        border_costs = np.zeros(month.size)
        links, border_links, link_costs = _links(rule.look_back, per_kwh, peaks, np.unique(month))
    else:
        border_costs, link_costs = per_kwh @ peaks, np.zeros(0)
        links, border_links = sparse.csr_array((0, 0)), sparse.csr_array((0, month.size))
    return ChargeRows(
        intervals=intervals[can_bind],
        allowed=sparse.hstack(allowed, format="csr"),
        last_intervals=last_intervals,
        peaks=peaks,
        border_floors_kwh=border_floors_kwh,
        border_costs=border_costs,
        links=links,
        border_links=border_links,
        link_costs=link_costs,
    )


def _billing_years(look_back: LookBack) -> Ints | None:
    """By month, if runs of months are each billed on the run's highest peak. One cap then serves a run."""
    own = np.arange(len(look_back.months))
    looks_at = np.eye(own.size, dtype=np.bool_)
    looks_at[own[:, None], look_back.months] = True
    years = looks_at.argmax(axis=1)
    is_yearly = (np.diff(years) >= 0).all() and (looks_at == np.equal.outer(years, years)).all()
    return years if look_back.share == 1 and is_yearly else None


def _links(
    look_back: LookBack, per_kwh: Floats, peaks: sparse.csr_array, peaked: Ints
) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """Columns: the peaks of the months `peaked`, what months are billed on, and the room above each floor."""
    own = np.arange(per_kwh.size)[:, None]
    month, source = np.divmod(np.unique(own * own.size + np.hstack([own, look_back.months])), own.size)
    kept = (per_kwh[month] > 0) & np.isin(source, peaked)
    month, source = month[kept], source[kept]
    billed, which = np.unique(month, return_inverse=True)
    shares = np.where(month == source, 1.0, look_back.share)
    floors = _ones(np.searchsorted(peaked, source), peaked.size) * shares[:, None]
    blocks = [
        [floors, -_ones(which, billed.size), _ones(np.arange(month.size), month.size)],
        [-_ones(np.arange(peaked.size), peaked.size), None, None],
    ]
    border_links = sparse.vstack(
        [sparse.csr_array((month.size, peaks.shape[1])), peaks[peaked]], format="csr"
    )
    costs = np.concatenate([np.zeros(peaked.size), per_kwh[billed], np.zeros(month.size)])
    return sparse.block_array(blocks, format="csr"), border_links, costs


def _ones(columns: Ints, width: int) -> sparse.csr_array:
    """A one in each row, in the column given."""
    entries = np.ones(columns.size), (np.arange(columns.size), columns)
    return sparse.csr_array(entries, shape=(columns.size, width))
