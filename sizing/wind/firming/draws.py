"""A batch of error series, and what batteries save on them (equations 5 to 8)."""

import copy
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.timeseries.clock import YEAR_HOURS
from sizing.wind.firming.kernel import (
    Batteries,
    FirmingTerms,
    Trial,
    beyond_band,
    run_batteries,
    run_spells,
    sum_spells,
)
from sizing.wind.firming.problem import Problem

# An error that sits on the band is inside it, however it was rounded.
_NOISE_SHARE = 1e-12
_MOST_SPELL_SUMS = 8_000_000  # bounds the memory of `at_powers`


class Draws:
    """Series of errors, ready for batteries to run on.

    Under the filter only the errors beyond the band are kept, since the battery rests through the others.
    """

    def __init__(self, errors: Floats, problem: Problem, heartbeat: Callable[[], None] = lambda: None):
        """`errors` has a series in each row, as shares of rated power. `heartbeat` is called between runs."""
        self.problem, self._heartbeat = problem, heartbeat
        self.count, steps = errors.shape
        self.years = steps * problem.step_hours / YEAR_HOURS
        errors_kw = errors * problem.rated_kw
        self.excess_kw = [self._excess_kw(row, 0.0) for row in errors_kw]
        self.penalty = self._penalties()
        """The cost of each draw's penalties without a battery."""
        self.saved_by_load = np.zeros(self.count)
        """What the auxiliary load alone does to the penalties. It may be of either sign."""
        if problem.battery.auxiliary_kw:
            self.excess_kw = [self._excess_kw(row, problem.battery.auxiliary_kw) for row in errors_kw]
            self.saved_by_load = self.penalty - self._penalties()
        rows_kw = list(errors_kw - problem.battery.auxiliary_kw) if problem.restores else self.excess_kw
        self._joined_kw = np.concatenate(rows_kw)
        self._bounds = np.cumsum([0, *(row.size for row in rows_kw)])

    def _excess_kw(self, errors_kw: Floats, load_kw: float) -> Floats:
        room = np.empty(errors_kw.size)
        noise_kw = _NOISE_SHARE * self.problem.rated_kw
        return room[: beyond_band(errors_kw, load_kw, self.problem.band_kw, noise_kw, room)]

    def _penalties(self) -> Floats:
        if self.problem.by_events:
            sides = [(np.count_nonzero(row > 0), np.count_nonzero(row < 0)) for row in self.excess_kw]
        else:
            sides = [(np.maximum(row, 0).sum(), -np.minimum(row, 0).sum()) for row in self.excess_kw]
        return np.array(sides) @ np.array(self._step_prices)

    @property
    def _step_prices(self) -> tuple[float, float]:
        scale = 1 if self.problem.by_events else self.problem.step_hours
        return self.problem.over_price * scale, self.problem.under_price * scale

    @property
    def _store_hours(self) -> tuple[float, float]:
        """The kWh that one kW for a step adds to the store, and takes from it."""
        battery, hours = self.problem.battery, self.problem.step_hours
        return hours * battery.charge_efficiency, hours / battery.discharge_efficiency

    @cached_property
    def _terms(self) -> FirmingTerms:
        (gain_hours, drain_hours), (over_price, under_price) = self._store_hours, self._step_prices
        return FirmingTerms(
            gain_hours=float(gain_hours),
            drain_hours=float(drain_hours),
            over_price=float(over_price),
            under_price=float(under_price),
            by_events=bool(self.problem.by_events),
            band_kw=float(self.problem.band_kw),
            restore_per_hour=1 / self.problem.restore_hours,
        )

    def prices(self, excess_kw: Floats) -> Floats:
        """Return the price of each step's event, or of one kW for that step."""
        over, under = self._step_prices
        return over * (excess_kw > 0) + under * (excess_kw < 0)

    def run(
        self,
        power_kw: Floats,
        energy_kwh: Floats,
        wanted: Bools | None = None,
        start_kwh: Floats | None = None,
    ) -> Trial:
        """Run batteries. Their sizes are broadcast to a row for each draw, and only the `wanted` are run."""
        self._heartbeat()
        battery = self.problem.battery
        shape = np.broadcast_shapes((self.count, 1), power_kw.shape, energy_kwh.shape)

        def table(values: Floats | Bools | bool) -> np.ndarray:
            return np.full(shape, values)

        batteries = Batteries(
            power_kw=table(power_kw),
            energy_kwh=table(energy_kwh),
            opening_kwh=table(energy_kwh * battery.initial_soc if start_kwh is None else start_kwh),
            wanted=table(True if wanted is None else wanted),
        )
        trial = Trial(
            saved=np.zeros(shape), drawn_kwh=np.zeros(shape), closing_kwh=batteries.opening_kwh.copy()
        )
        run_batteries(self._joined_kw, self._bounds, self._terms, batteries, trial)
        return trial._replace(saved=trial.saved + self.saved_by_load[:, None])

    def at_powers(self, power_kw: Floats) -> Callable[[Floats, Bools], Trial]:
        """Return a function that does as `run` does, for any energies at these powers.

        By energy under the filter it is quicker, since each spell of one sign is summed only once.
        """
        spells = np.count_nonzero(np.diff(self._joined_kw < 0))
        if self.problem.by_events or self.problem.restores or spells * power_kw.shape[1] > _MOST_SPELL_SUMS:
            return lambda energy_kwh, wanted: self.run(power_kw, energy_kwh, wanted)
        rows = zip(self.excess_kw, np.ascontiguousarray(power_kw), strict=True)
        asked_kwh = [sum_spells(*row, *self._store_hours) for row in rows]
        over, under = np.divide(self._step_prices, self._store_hours)

        def run(energy_kwh: Floats, wanted: Bools) -> Trial:
            self._heartbeat()
            energy_kwh = np.ascontiguousarray(energy_kwh)
            store_kwh = energy_kwh * self.problem.battery.initial_soc
            stored_kwh, drawn_kwh = np.zeros((2, *energy_kwh.shape))
            for row in np.flatnonzero(wanted.any(axis=1)):
                run_spells(asked_kwh[row], energy_kwh[row], store_kwh[row], stored_kwh[row], drawn_kwh[row])
            saved = over * stored_kwh + under * drawn_kwh
            return Trial(saved + self.saved_by_load[:, None], drawn_kwh, store_kwh)

        return run

    def run_repeated(self, power_kw: Floats, energy_kwh: Floats) -> Trial:
        """As `run`, from the charge at which each series would settle if it repeated for ever.

        A pass shifts the opening charge and clamps it. If a second pass still raises the charge, it settles
        where a full store ends; if it lowers it, where an empty one does.
        """
        first_kwh = self.run(power_kw, energy_kwh).closing_kwh
        second_kwh = self.run(power_kw, energy_kwh, start_kwh=first_kwh).closing_kwh
        extreme_kwh = np.where(second_kwh == first_kwh, first_kwh, energy_kwh * (second_kwh > first_kwh))
        settled_kwh = self.run(power_kw, energy_kwh, start_kwh=extreme_kwh).closing_kwh
        return self.run(power_kw, energy_kwh, start_kwh=settled_kwh)

    def end_to_end(self) -> "Draws":
        """Join the series into one long draw."""
        joined = copy.copy(self)
        joined.count, joined.years = 1, self.years * self.count
        joined.excess_kw, joined._bounds = [np.concatenate(self.excess_kw)], self._bounds[[0, -1]]
        joined.penalty = self.penalty.sum(keepdims=True)
        joined.saved_by_load = self.saved_by_load.sum(keepdims=True)
        return joined
