"""The main chart of a firming result."""

import numpy as np

from sizing.core.charts import Chart, Line
from sizing.wind.firming.design import chosen, size_of
from sizing.wind.firming.results import WindFirmingResult, WindSweepResult

_MAP_ROWS_SHOWN = (3, 7, 15)  # half, once and twice the chosen power


def firming_chart(result: WindFirmingResult) -> Chart:
    if result.sweep is not None and any(cell.energy_kwh is not None for cell in result.sweep.cells):
        return _sweep_chart(result.sweep)
    design, lines = chosen(result), []
    if result.map is not None:
        for row in _MAP_ROWS_SHOWN:
            avoided = (100 * np.array(result.map.avoided[row])).tolist()
            lines.append(Line(f"{result.map.power_kw[row]:,.7g} kW", result.map.energy_kwh, avoided))
        target = 100 * result.inputs["avoided_target"]
        lines.append(Line("Target", [0, result.map.energy_kwh[-1]], [target, target], "dashed"))
    label = "Chosen" if result.reachable else "Best within reach"
    lines.append(Line(label, [size_of(design).energy_kwh], [100 * (design.avoided or 0)], "points"))
    return Chart("Penalties avoided by battery size", "Usable capacity (kWh)", "Penalties avoided (%)", lines)


def _sweep_chart(sweep: WindSweepResult) -> Chart:
    points: dict[float, list[tuple[float, float]]] = {}
    for cell in sorted(sweep.cells, key=lambda cell: (cell.sigma, cell.alpha)):
        if cell.energy_kwh is not None:
            points.setdefault(cell.sigma, []).append((cell.alpha, cell.energy_kwh))
    lines = [
        Line(f"σ = {sigma:g}", [x for x, _ in row], [y for _, y in row], "line" if row[1:] else "points")
        for sigma, row in points.items()
    ]
    return Chart(
        "Capacity by the errors' spread and persistence", "α (hours)", "Usable capacity (kWh)", lines
    )
