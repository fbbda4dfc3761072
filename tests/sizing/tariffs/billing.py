"""A home and its bill with no battery, without a job around them."""

import numpy as np

from sizing.core.context import Context
from sizing.simulation.flows import bill_of, without_battery
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import HomeRequest
from tests.sizing.homes import site_of


def home_of(site, tariff, datasets=None):
    return resolve_home(HomeRequest(site=site, tariff=tariff), Context(datasets))


def billed(site, tariff):
    return bill_of(without_battery(home_of(site, tariff)))


def monthly_site(net_kwh, first_month="2025-01"):
    """Each month's net use falls in its first hour. A surplus is negative."""
    starts = (np.datetime64(first_month) + np.arange(len(net_kwh) + 1)).astype("datetime64[h]").astype(int)
    net = np.zeros(starts[-1] - starts[0])
    net[starts[:-1] - starts[0]] = net_kwh
    return site_of(np.maximum(net, 0), np.maximum(-net, 0), start=f"{first_month}-01T00:00")
