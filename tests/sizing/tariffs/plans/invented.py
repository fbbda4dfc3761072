"""Invented plans, in the formats' own fields."""

from sizing.library import Workspace
from tests.sizing.simulation.jobs import steady_load
from tests.sizing.tariffs.billing import billed

WEEK = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
URDB = {
    "name": "Evening peak",
    "energyratestructure": [[{"rate": 0.1, "adj": 0.02}], [{"rate": 0.3}]],
    "energyweekdayschedule": [[0.0] * 17 + [1.0] * 4 + [0.0] * 3] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
    "fixedmonthlycharge": 31,
    "dgrules": "Net Billing Instantaneous",
}
URDB_WEDNESDAY = 20 * 0.12 + 4 * 0.3 + 1


def timed(name, price, start, end, days=WEEK, key="timeOfUse"):
    hours = [{"days": days, "startTime": start, "endTime": end}]
    return {"displayName": name, "rates": [{"unitPrice": price}], key: hours}


def cdr(period=None, more_periods=(), **contract):
    rates = {
        "timeOfUseRates": [timed("Peak", "0.5", "14:00", "19:59"), timed("Off", "0.2", "20:00", "13:59")]
    }
    whole = {"startDate": "07-01", "endDate": "06-30", "dailySupplyCharge": "1.0"} | (period or rates)
    contract = {"timeZone": "LOCAL", "tariffPeriod": [whole, *more_periods]} | contract
    return {"data": {"planId": "X", "fuelType": "ELECTRICITY", "electricityContract": contract}, "meta": {}}


CDR_DAY = 6 * 0.5 + 18 * 0.2 + 1


def read(body):
    return Workspace().run("tariffs/read", body)


def day_cost(plan, **fields):
    return billed(steady_load(24), {"plan": plan} | fields).cost.sum()


def cautions(body, code="plan_unclear"):
    return [each for each in read(body)["warnings"] if (each["code"], each["severity"]) == (code, "caution")]
