"""A battery that obeys a timer or a daily plan, and its bill, from the manual's words alone.

It imports nothing of the product, so it confirms the product's figures independently.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass
class Battery:
    capacity_kwh: float = 10.0
    power_kw: float = 5.0
    efficiency: float = 0.95
    stored_kwh: float = 0.0

    def fields(self):
        return {
            "capacity_kwh": self.capacity_kwh,
            "power_kw": self.power_kw,
            "charge_efficiency": self.efficiency,
            "discharge_efficiency": self.efficiency,
            "initial_soc": min(max(self.stored_kwh / self.capacity_kwh, 0.0), 1.0),
        }

    def room_kwh(self, soc):
        return max(soc * self.capacity_kwh - self.stored_kwh, 0.0) / self.efficiency

    def spare_kwh(self, soc):
        return max(self.stored_kwh - soc * self.capacity_kwh, 0.0) * self.efficiency

    def take(self, flow_kwh, hours):
        """Charging is positive. Gives the flow that it managed."""
        limit_kwh = self.power_kw * hours
        flow_kwh = max(min(flow_kwh, limit_kwh, self.room_kwh(1)), -limit_kwh, -self.spare_kwh(0))
        self.stored_kwh += min(flow_kwh * self.efficiency, flow_kwh / self.efficiency)
        return flow_kwh

    def obey_window(self, window, deficit_kwh, hours):
        flow_kwh = -deficit_kwh
        if window and window["action"] == "charge":
            flow_kwh = max(flow_kwh, self.room_kwh(window["soc"]))
        elif window:
            flow_kwh = min(flow_kwh, -self.spare_kwh(window["soc"]))
        return self.take(flow_kwh, hours)

    def obey_step(self, step, deficit_kwh, hours):
        if deficit_kwh > 0:
            flow_kwh = -min(deficit_kwh, self.spare_kwh(step["serve_down_to_soc"]))
        else:
            flow_kwh = min(-deficit_kwh, self.room_kwh(step["solar_charge_to_soc"]))
        if bought_kwh := self.room_kwh(step["grid_charge_to_soc"]):
            flow_kwh = max(flow_kwh, bought_kwh)
        elif sold_kwh := self.spare_kwh(step["sell_down_to_soc"]):
            flow_kwh = min(flow_kwh, -sold_kwh)
        if step["import_target_kw"] is not None:
            flow_kwh = min(flow_kwh, step["import_target_kw"] * hours - deficit_kwh)
        return self.take(flow_kwh, hours)


def _is_within(window, clock):
    start, end = window["start"], window["end"]
    return start <= clock < end if start < end else clock >= start or clock < end


class Case:
    """A request's `site` and `tariff`: inline series with no gaps, and prices by the clock or as series."""

    def __init__(self, site, tariff):
        self.site, self.tariff, load = site, tariff, site["load_kwh"]
        self.minutes, self.hours = load["interval_minutes"], load["interval_minutes"] / 60
        self.times = pd.date_range(load["start"], periods=len(load["values"]), freq=f"{self.minutes}min")
        self.deficit_kwh = np.array(load["values"]) - np.array(site.get("pv_kwh", {"values": 0})["values"])
        self._clocks = self.times.strftime("%H:%M").tolist()
        self._months = (self.times.year * 12 + self.times.month).to_numpy()
        self._buy, self._sell = self._prices("import"), self._prices("export")
        self._counts = self._within(tariff.get("demand_windows") or [{"start": "00:00", "end": "24:00"}])

    def _within(self, windows):
        return np.array([any(_is_within(each, clock) for each in windows) for clock in self._clocks])

    def _prices(self, direction):
        price = self.tariff.get(f"{direction}_per_kwh", 0.0)
        prices = np.array(price["values"]) if isinstance(price, dict) else np.full(self.times.size, price)
        for window in self.tariff.get(f"{direction}_windows", []):
            prices[self._within([window])] = window["per_kwh"]
        return prices

    def _bill(self, net_kwh):
        bought_kwh = np.maximum(net_kwh, 0)
        by_month = pd.Series(bought_kwh * self._counts, self.times).groupby(self._months)
        covered = by_month.size() * self.hours / 24 / by_month.apply(lambda of: of.index[0].days_in_month)
        demand = (by_month.max() / self.hours * covered).sum() * self.tariff.get("demand_per_kw_month", 0)
        return bought_kwh @ self._buy + np.minimum(net_kwh, 0) @ self._sell + demand

    def saving(self, flows_kwh):
        return self._bill(self.deficit_kwh) - self._bill(self.deficit_kwh + flows_kwh)

    def timer_saving(self, windows, battery):
        flows_kwh = []
        for clock, month, deficit_kwh in zip(self._clocks, self.times.month, self.deficit_kwh, strict=True):
            now = [w for w in windows if _is_within(w, clock) and month in (w.get("months") or [month])]
            flows_kwh.append(battery.obey_window(now and now[0], deficit_kwh, self.hours))
        return self.saving(np.array(flows_kwh))

    def _cut(self, series, first, stop):
        if not isinstance(series, dict):
            return series
        return series | {"start": self.times[first].isoformat(), "values": series["values"][first:stop]}

    def request(self, now, battery, history_days=42):
        """With the readings before the interval `now`, and the prices of the 24 hours from it."""
        day = 1440 // self.minutes
        first = max(now - history_days * day, 0)
        return {
            "site": {name: self._cut(series, first, now) for name, series in self.site.items()},
            "tariff": {name: self._cut(price, first, now + day) for name, price in self.tariff.items()},
            "battery": battery.fields(),
        }

    def plan_saving(self, ask, battery, calls_a_day=2, extra=lambda now: {}, calls_in_peaks=False):
        """It calls `ask` with a request at even times, from the second on, and follows the steps.

        With `calls_in_peaks`, it also calls after each reading whose net load was above the import target.
        """
        flows_kwh, every = np.zeros(self.times.size), 1440 // self.minutes // calls_a_day
        steps, called, peak_kw, is_in_peak = None, 0, 0.0, False
        for now, deficit_kwh in enumerate(self.deficit_kwh.tolist()):
            if now and self._months[now] != self._months[now - 1]:
                peak_kw = 0.0
            if now and (now % every == 0 or is_in_peak):
                peak = {"peak_so_far_kw": peak_kw} if "demand_per_kw_month" in self.tariff else {}
                steps, called = ask(self.request(now, battery) | peak | extra(now))["steps"], now
                assert steps[0]["start"] == self.times[now].isoformat()
            if steps is None:
                flows_kwh[now] = battery.take(-deficit_kwh, self.hours)
            else:
                flows_kwh[now] = battery.obey_step(step := steps[now - called], deficit_kwh, self.hours)
                if calls_in_peaks:
                    target_kw = step["import_target_kw"]
                    is_in_peak = target_kw is not None and deficit_kwh > target_kw * self.hours
            if self._counts[now]:
                peak_kw = max(peak_kw, float(deficit_kwh + flows_kwh[now]) / self.hours)
        return self.saving(flows_kwh)
