"""Running one battery over a home's record, by the dispatch asked for."""

from sizing.battery.controllers.predictive import Controller
from sizing.battery.controllers.rules import self_consumption_rule, steady_level_kwh
from sizing.battery.model import BatteryModel
from sizing.core.context import Progress
from sizing.simulation.flows import Flows, without_battery
from sizing.simulation.home import Home
from sizing.simulation.off_grid import islanded_plan
from sizing.simulation.timer.running import run_timer
from sizing.simulation.timer.schema import Strategy, Timer


def operate(
    home: Home, battery: BatteryModel, dispatch: Strategy, initial_level_kwh: float | None, progress: Progress
) -> Flows:
    """Run the battery. With no initial level it starts as it ends, so that no energy comes free."""
    if battery.capacity_kwh == 0:
        return without_battery(home)
    grid = home.connection
    if grid.import_limit_kw == 0 and (dispatch == "self_consumption" or grid.export_limit_kw == 0):
        return Flows(home, battery, islanded_plan(home, battery, initial_level_kwh))
    level_kwh = steady_level_kwh(home, battery) if initial_level_kwh is None else initial_level_kwh
    if dispatch == "self_consumption" or battery.working_kwh == 0:
        return Flows(home, battery, self_consumption_rule(home, battery)(level_kwh))
    if isinstance(dispatch, Timer):
        return Flows(home, battery, run_timer(home, battery, dispatch, level_kwh, initial_level_kwh is None))
    if dispatch == "optimal":
        from sizing.simulation.optimal import optimal_plan  # SciPy's solvers are slow to import

        return Flows(home, battery, optimal_plan(home, battery, level_kwh, progress))
    controller = Controller(home, battery, may_sell=dispatch == "predictive")
    return Flows(home, battery, controller.run(level_kwh, progress, is_cyclic=initial_level_kwh is None))
