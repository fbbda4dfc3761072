"""One step of a home or business battery, with its losses.

    AC side ── converter ── cells ── store

While it runs at an AC power P, the converter loses constant + linear·P + quadratic·P². The store gains
`charge_efficiency` times what reaches the cells, and they give `discharge_efficiency` times what it loses.
The converter's form is that of HTW Berlin's PerMod, as implemented in bslib.

A change here reaches these kernels:

- `battery_step` runs self-consumption (`controllers/rules.py`), the predictive controller
  (`controllers/acting.py`), timers and daily plans (`settings.py`), and the estimate of a battery behind a
  meter (`simulation/in_readings`).
- The shortfall method, outages and off-grid sites use the loss equations (`store_change_kwh`), and keep the
  store within its bounds themselves.

It does not reach the perfect-foresight solver (`optimal/`), which needs losses that are linear in the flow,
or the wind, newsvendor and PV scheduling methods, which keep their papers' constant efficiencies.
"""

from sizing.core.compiled import subroutine

Terms = tuple[float, float, float, float, float, float, float, float]
"""A battery but for its capacity, as kernels take it: `BatteryModel.terms`."""
TERMS = "UniTuple(f8, 8)"
"""The same, in a kernel's signature."""
POWER_KW, CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY = 0, 1, 2
CONSTANT_KW, LINEAR, QUADRATIC_PER_KW, STANDBY_KW, SELF_DISCHARGE_PER_HOUR = 3, 4, 5, 6, 7


@subroutine
def converter_loss_kwh(terms: Terms, flow_kwh: float, hours: float) -> float:
    """While it passes this flow, in either direction, evenly over a step that has some length."""
    loss_kwh = terms[CONSTANT_KW] * hours + terms[LINEAR] * abs(flow_kwh)
    if terms[QUADRATIC_PER_KW] > 0:
        loss_kwh += terms[QUADRATIC_PER_KW] * flow_kwh * flow_kwh / hours
    return loss_kwh


@subroutine
def store_change_kwh(terms: Terms, flow_kwh: float, hours: float) -> float:
    """What an endless store gains while the converter runs at this AC flow, charging positive."""
    at_cells_kwh = flow_kwh - converter_loss_kwh(terms, flow_kwh, hours)
    if at_cells_kwh > 0:
        return at_cells_kwh * terms[CHARGE_EFFICIENCY]
    return at_cells_kwh / terms[DISCHARGE_EFFICIENCY]


@subroutine
def running_flow_kwh(terms: Terms, wanted_kwh: float, hours: float) -> float:
    """The wanted flow within the rating, or zero where the converter would lose more than it passes."""
    limit_kwh = terms[POWER_KW] * hours
    flow_kwh = min(max(wanted_kwh, -limit_kwh), limit_kwh)
    if flow_kwh == 0 or abs(flow_kwh) <= converter_loss_kwh(terms, flow_kwh, hours):
        return 0.0
    return flow_kwh


@subroutine
def battery_step(
    terms: Terms, capacity_kwh: float, level_kwh: float, wanted_kwh: float, hours: float
) -> tuple[float, float, float]:
    """Ask for an AC flow, charging positive. Gives the flow with standby, the new level, and the standby.

    A battery that fills or empties runs at the wanted power until then, and stands by for the rest.
    """
    level_kwh *= 1 - terms[SELF_DISCHARGE_PER_HOUR] * hours
    flow_kwh = running_flow_kwh(terms, wanted_kwh, hours)
    running_share = 0.0
    if flow_kwh != 0:
        change_kwh = store_change_kwh(terms, flow_kwh, hours)
        unbounded_kwh = level_kwh + change_kwh
        reached_kwh = min(max(unbounded_kwh, 0.0), capacity_kwh)
        running_share = 1.0 if reached_kwh == unbounded_kwh else (reached_kwh - level_kwh) / change_kwh
        level_kwh = reached_kwh
    standby_kwh = terms[STANDBY_KW] * hours * (1 - running_share)
    return flow_kwh * running_share + standby_kwh, level_kwh, standby_kwh
