"""HTW Berlin's measured home system S2, as bslib simulates it."""

import warnings

import numpy as np
from bslib import bslib

S2 = {"capacity_kwh": 8.99, "power_kw": 3.54, "initial_soc": 0}
S2_LOSSES = {
    "round_trip_efficiency": 0.9687,
    "standby_w": 14.5,
    "converter_loss": {"constant_w": 36.6, "linear_w": 28.8, "quadratic_w": 129.5},
}


def bslib_flows_kwh(deficit_kwh, minutes, sub_steps=6):
    """Import, export, and what the system drew and gave. bslib is meant for short steps, so each is split."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        system = bslib.ACBatMod("S2")
    deficit_w, seconds = np.repeat(deficit_kwh * 60_000 / minutes, sub_steps), minutes * 60 // sub_steps
    drawn_w, soc = np.empty(deficit_w.size), 0.0
    for step, deficit in enumerate(deficit_w.tolist()):
        drawn_w[step], _, soc = system.simulate(p_load=-deficit, soc=soc, dt=seconds)
    net_w = deficit_w + drawn_w
    return tuple(np.maximum(each, 0).sum() * seconds / 3.6e6 for each in (net_w, -net_w, drawn_w, -drawn_w))
