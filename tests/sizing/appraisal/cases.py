"""Generated homes and seeded requests for both jobs."""

import numpy as np

from sizing.library import Workspace

FLAT = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}
EVENING_PEAK = FLAT | {
    "import_per_kwh": 0.22,
    "import_windows": [{"start": "17:00", "end": "22:00", "per_kwh": 0.5}],
}
CHEAP_NIGHT = FLAT | {"import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.08}]}
DEMAND = FLAT | {"import_per_kwh": 0.2, "demand_per_kw_month": 12}
NETTED = FLAT | {"metering": "net_metering_yearly", "true_up_per_kwh": 0.05}
TARIFFS = [FLAT, EVENING_PEAK, CHEAP_NIGHT, DEMAND, NETTED, FLAT | {"import_per_kwh": 0.27}]
HOURS = np.arange(8760)
# Half a kW all day, and 0.75 kW from 1 kWp for the six hours around noon.
STEADY_LOAD, NOON_SUN = np.full(8760, 0.5), 0.75 * ((HOURS % 24 >= 9) & (HOURS % 24 < 15))
# Every part lasts 15 years and never ages, so one year's bill and one annuity say it all.
PLAIN_FINANCE = {
    "years": 15,
    "pv_years": 15,
    "price_growth": 0,
    "capacity_fade_per_year": 0,
    "pv_fade_per_year": 0,
    "cycle_life": 1e9,
    "discount_rate": 0.05,
}


def annuity(last_year, first_year=1):
    return sum(1.05**-year for year in range(first_year, last_year + 1))


def series(values):
    return {
        "start": "2025-01-01T00:00:00+01:00",
        "interval_minutes": 60,
        "values": np.asarray(values).tolist(),
    }


def varied(seed):
    """A load, and the output of 1 kWp."""
    random, hour = np.random.default_rng(seed), HOURS % 24
    load = (0.3 + np.exp(-(((hour - 19) / 2.5) ** 2))) * random.lognormal(0, 0.4, 8760)
    season = 0.7 - 0.3 * np.cos(2 * np.pi * HOURS / 8760)
    return load, np.sin(np.pi * (hour - 6) / 12).clip(0) * season * random.uniform(0.2, 1, 365).repeat(24)


def body(load=STEADY_LOAD, sun=NOON_SUN, **fields):
    return {
        "site": {"load_kwh": series(load), "pv_kwh": series(sun)},
        "site_pv_kw": 1,
        "owned_pv_kw": 0,
        "tariffs": [FLAT],
        "dispatch": "self_consumption",
        "battery": {"model": "simple"},
        "costs": {"pv_per_kw": 1000, "per_kwh": 300},
        "finance": PLAIN_FINANCE,
        "year_spread": {"load": 0, "pv": 0},
    } | fields


def run(request, **options):
    return Workspace().run("investment", request, **options)


def codes(result, of="warnings"):
    return {each["code"] for each in result[of]}


def battery_request(seed):
    """For `economics`."""
    random = np.random.default_rng(seed)
    load, sun = varied(seed)
    request = {
        "site": {"load_kwh": series(load), "pv_kwh": series(sun * random.choice([2, 5, 8]))},
        "tariff": TARIFFS[seed % len(TARIFFS)],
        "dispatch": str(random.choice(["self_consumption", "predictive"], p=[0.7, 0.3])),
        "battery": {"model": str(random.choice(["simple", "typical"])), "c_rate": 0.5},
        "capacities_kwh": sorted(random.choice(np.arange(2.0, 16), 3, replace=False).tolist()),
        "costs": {
            "per_kwh": round(random.uniform(100, 700)),
            "fixed": 600,
            "upkeep_per_year": int(random.choice([0, 30])),
            "subsidy_share": float(random.choice([0, 0.3])),
        },
        "finance": {"cycle_life": int(random.choice([2500, 6000])), "export_price_growth": 0},
    }
    if random.random() < 0.5:
        request["products"] = [{"name": "A", "capacity_kwh": 7, "price": 2500, "round_trip_efficiency": 0.85}]
    if random.random() < 0.3:
        request["existing_battery"] = {"capacity_kwh": 4, "power_kw": 2}
    return request


def random_quote(random):
    kw, kwh = [(1, 0), (0, 1), (1, 1)][random.integers(3)] * random.integers(2, [7, 11])
    price = kw * random.uniform(600, 2600) + kwh * random.uniform(150, 800)
    life = {"years": int(random.choice([8, 12, 20]))} if kwh and random.random() < 0.5 else {}
    return {"added_pv_kw": int(kw), "capacity_kwh": int(kwh), "price": round(price)} | life


def investment_request(seed):
    """With a mix of plans, limits, quotes and subsidies."""
    random = np.random.default_rng(seed)
    request = body(*varied(seed), finance={}, year_spread={}, owned_pv_kw=int(random.choice([0, 0, 4])))
    request["tariffs"] = [
        TARIFFS[at] for at in random.choice(len(TARIFFS), random.integers(1, 3), replace=False)
    ]
    request["costs"] = {
        "pv_per_kw": round(random.uniform(600, 3000)),
        "pv_fixed": 1000,
        "per_kwh": round(random.uniform(100, 600)),
        "fixed": 600,
        "upkeep_per_year": int(random.choice([0, 0, 150])),
        "subsidy_share": float(random.choice([0, 0.3])),
    }
    if random.random() < 0.5:
        request["quotes"] = [random_quote(random) for _ in range(random.integers(1, 5))]
    elif random.random() < 0.5:
        request |= {"added_pv_kw": [2, 6], "capacities_kwh": [4, 9]}
    if random.random() < 0.4:
        request["budget"] = int(random.choice([800, 3000, 6000]))
    if random.random() < 0.4:
        request["max_added_pv_kw"] = float(random.choice([0, 0.5, 3]))
    return request
