"""Seeded random URDB rates, and their bills by NREL's System Advisor Model."""

import copy

import numpy as np

from tests.sizing.homes import random_days

SAM_METERING = {
    "net_metering_kwh": 0,
    "net_metering_money": 1,
    "net_billing": 2,
    "net_billing_carryover": 3,
    "buy_all_sell_all": 4,
}
SAM_YEAR_START = "2018-01-01T00:00"  # a Monday, as SAM's year begins


def seasonal_home(seed, pv_to_load):
    load, pv = random_days(seed, 365, pv_to_load)
    return load.ravel(), (pv * (1 - 0.6 * np.cos(np.arange(365) / 365 * 2 * np.pi))[:, None]).ravel()


def random_rate(random, *, has_seasons=True, has_sell=True):
    """SAM needs all periods to have the same tiers, and loses the bank of one outside its probe hours."""

    def schedule(periods):
        def day():
            hours = np.zeros(24, int)
            for period in range(1, periods):
                hours[6 * period - random.integers(0, 3) : 6 * period + random.integers(1, 4)] = period
            return hours

        winter, summer = day(), day() + periods * has_seasons
        weekday = [summer if has_seasons and 4 <= month < 9 else winter for month in range(12)]
        return [each.tolist() for each in weekday], [[int(each[0])] * 24 for each in weekday]

    def tiers(limits, low, high, **more):
        rows = [{"rate": random.uniform(low, high), "max": limit} | more for limit in limits]
        return [*rows, {"rate": random.uniform(low, high), "adj": random.uniform(0, low)} | more]

    periods, unit = int(random.integers(1, 4)), str(random.choice(["kWh", "kWh daily", "kWh/kW"]))
    limits = np.cumsum(random.uniform(30, 150, random.integers(0, 3))) / {"kWh": 1, "kWh daily": 30}.get(
        unit, 3
    )
    energy = [tiers(limits.tolist(), 0.1, 0.5, unit=unit) for _ in range(periods * (1 + has_seasons))]
    for tier in (tier for period in energy for tier in period if has_sell):
        tier["sell"] = random.uniform(0.01, 0.09)
    rate = {
        "energyratestructure": energy,
        "fixedchargefirstmeter": random.uniform(0, 20),
        "fixedchargeunits": "$/month",
    }
    rate["energyweekdayschedule"], rate["energyweekendschedule"] = schedule(periods)
    if random.random() < 0.5:
        rate["flatdemandstructure"] = [tiers([2.0][: random.integers(2)], 2, 12) for _ in range(2)]
        rate["flatdemandmonths"] = random.integers(0, 2, 12).tolist()
    if random.random() < 0.5:
        blocks = [1.5][: random.integers(2)]
        rate["demandratestructure"] = [tiers(blocks, 2, 12) for _ in range(2 * (1 + has_seasons))]
        rate["demandweekdayschedule"], rate["demandweekendschedule"] = schedule(2)
    return rate


def sam_model(rate, metering, load_kwh, pv_kwh, true_up_per_kwh=0.0, true_up_month=12):
    """Ready to execute."""
    from PySAM import Utilityrate5, UtilityRateTools

    model = Utilityrate5.new()
    model.ElectricityRates.assign(UtilityRateTools.URDBv8_to_ElectricityRates(copy.deepcopy(rate)))
    own = {"ur_metering_option": SAM_METERING[metering], "ur_nm_yearend_sell_rate": true_up_per_kwh}
    model.ElectricityRates.assign(own | {"ur_nm_credit_month": true_up_month - 1, "rate_escalation": [0]})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    steps_an_hour = load_kwh.size / 8760
    model.SystemOutput.assign({"gen": (pv_kwh * steps_an_hour).tolist(), "degradation": [0]})
    model.Load.assign({"load": (load_kwh * steps_an_hour).tolist(), "load_escalation": [0]})
    return model


def sam_bills(*arguments, **options):
    model = sam_model(*arguments, **options)
    model.execute(0)
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)
