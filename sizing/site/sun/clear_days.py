"""Find the latitude, the time of noon and the way the panels face from a record's clearest days.

The day's length tells the latitude, its middle tells noon, and the shape between tells the panels' tilt and
azimuth. Each candidate's clear-sky curve is fitted to the brightest readings of each fortnight, and the
candidates are averaged with the weights

    prior · misfit^(−N/2)

where the misfit is the relative squared error and N is `_OBSERVATIONS`. The constants were chosen by
judgement. The "no place" columns of `benchmarks/sites/short_records.py` measure what the inference costs.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Floats
from sizing.site.record import SiteRecord
from sizing.site.sun.geometry import Face, day_of_year, equator_azimuth_deg, sun_direction
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.series import Trace

_SPELL_DAYS, _MOST_SPELLS = 14, 8
"""The record is cut into spells of this many days, of which at most so many are fitted."""
_TILTS_DEG, _TURNS_DEG = (10, 20, 30, 45), (-90, -45, -20, 0, 20, 45, 90)
"""The candidate tilts, and turns away from the equator."""
_USUAL_TILT_DEG, _TILT_SPREAD_DEG, _TURN_SPREAD_DEG = 28, 12, 45
"""The normal prior on the tilt and the turn."""
# The errors of neighbouring readings go together, so a fit counts as only this many observations.
_OBSERVATIONS = 18
_CLEAREST_AIR_TRANSMITTANCE, _HEAT_LOSS_IN_FULL_SUN = 0.78, 0.15
"""These flatten the clear-sky curve to that of real panels. One that peaks more reads as a steep roof in
winter and a flat one in summer."""
# Less PV than this within six hours of its own middle is not the sun's doing.
_LEAST_DAYTIME_SHARE = 0.8


@dataclass(frozen=True)
class Candidates:
    values: Floats
    log_prior: Floats

    @classmethod
    def only(cls, value: float) -> "Candidates":
        return cls(np.array([value]), np.zeros(1))

    @classmethod
    def around(cls, centre: float, spread: float, count: int) -> "Candidates":
        steps = np.linspace(-3, 3, count)
        return cls(centre + spread * steps, -2.5 * np.log1p(steps**2 / 4))


@dataclass(frozen=True)
class Fit:
    latitude_deg: float
    latitude_spread_deg: float
    hemisphere_chance: float
    solar_offset_minutes: float
    face: Face


@dataclass(frozen=True)
class ClearDays:
    day_of_year: Floats
    """The middle of each spell."""
    axis_hour: Floats
    """The middle of each step of the day."""
    output: Floats
    """By spell and step, as a share of the highest."""
    hidden_load: float
    """The share by which export falls short of the PV, since the home takes its part first."""
    middle_offset_minutes: float
    """The solar offset that puts noon in the middle of the output."""

    def fit(self, latitudes: Candidates, offsets: Candidates) -> Fit:
        faces = np.array(list(product(_TILTS_DEG, _TURNS_DEG)), dtype=np.float64)
        face_prior = ((faces - [_USUAL_TILT_DEG, 0]) / [_TILT_SPREAD_DEG, _TURN_SPREAD_DEG]) ** 2
        suns, normals = self._suns(latitudes.values, offsets.values), _normals(faces)
        misfit = np.array([self._misfit(sun, normals) for sun in suns])
        log_chance = -_OBSERVATIONS / 2 * np.log(misfit) - face_prior.sum(axis=1)[:, None] / 2
        log_chance += latitudes.log_prior[:, None, None] + offsets.log_prior
        chance = np.exp(log_chance - log_chance.max())
        chance /= chance.sum()
        north = latitudes.values >= 0
        chance[north != (chance[north].sum() >= 0.5)] = 0
        by_latitude = chance.sum(axis=(1, 2))
        latitude = float(np.average(latitudes.values, weights=by_latitude))
        tilt, turn = np.average(faces, axis=0, weights=chance.sum(axis=(0, 2)))
        return Fit(
            latitude,
            float(np.sqrt(np.average((latitudes.values - latitude) ** 2, weights=by_latitude))),
            float(chance.sum()),
            float(np.average(offsets.values, weights=chance.sum(axis=(0, 1)))),
            Face(float(tilt), float(equator_azimuth_deg(latitude) + turn) % 360),
        )

    def _suns(self, latitudes_deg: Floats, offsets_minutes: Floats) -> NDArray[np.float32]:
        """Give the sun's direction by latitude, component, offset, spell and step. Southern latitudes are
        turned half round."""
        hour = self.axis_hour + offsets_minutes[:, None, None] / 60
        latitude = latitudes_deg[:, None, None, None]
        east, north, up = sun_direction(latitude, self.day_of_year[:, None], hour)
        side = np.where(latitude >= 0, 1, -1)
        return np.stack([side * east, side * north, up], axis=1, dtype=np.float32)

    def _misfit(self, sun: NDArray[np.float32], normals: NDArray[np.float32]) -> Floats:
        """Give the relative squared error by face and offset. It is taken on square roots, so that dawn and
        dusk count."""
        sunlit = (sun[2] > 0).any(axis=(0, 1))
        sun = sun.compress(sunlit, axis=3)
        up, facing = sun[2], np.tensordot(normals, sun, 1)
        # Meinel's clear-sky beam, less what the glass reflects, and a little diffuse light.
        beam = _CLEAREST_AIR_TRANSMITTANCE ** (np.maximum(up, 1e-3) ** -0.678)
        light = beam * np.maximum(1.05 * facing - 0.05, 0) + 0.15 * np.sqrt(np.maximum(up, 0) * beam)
        clear = light * (1 - _HEAT_LOSS_IN_FULL_SUN * light)
        highest = clear.max(axis=(2, 3), keepdims=True, initial=1e-9)
        model = np.maximum(clear / highest - np.float32(self.hidden_load), 0)
        seen = np.sqrt(self.output, dtype=np.float32)
        products = np.einsum("fosh,sh->fos", np.sqrt(model), seen.compress(sunlit, axis=1))
        squares = np.einsum("fosh->fos", model) + 1e-9
        # Half of a spell's brightness is its own, since not every fortnight has a clear day.
        scale = (products / squares + (products.sum(axis=2) / squares.sum(axis=2))[..., None]) / 2
        error = (scale**2 * squares - 2 * scale * products).sum(axis=2) / (seen**2).sum() + 1
        return np.maximum(error, 0, dtype=np.float64) + 1e-3


def _normals(faces: Floats) -> NDArray[np.float32]:
    """The east, north and up parts of each face, from its tilt and its turn from south."""
    tilt, turn = np.radians(faces.T)
    parts = [-np.sin(tilt) * np.sin(turn), -np.sin(tilt) * np.cos(turn), np.cos(tilt)]
    return np.stack(parts, axis=1, dtype=np.float32)


def clear_days(record: SiteRecord) -> ClearDays | None:
    """Extract the brightest readings of each spell. None unless the record has a whole day of PV or export
    that looks like the sun's."""
    grid, step = record.grid, max(record.grid.interval_minutes, 30)
    steps, days = DAY_MINUTES // step, grid.count * grid.interval_minutes // DAY_MINUTES
    if not days or record.has_other_generation or not np.nansum(record.pv_kwh) > 0:
        return None
    coarse = Grid(grid.start_minute, step, days * steps, grid.clock)
    recorded_kwh = (
        record.pv_kwh if record.modelled is None else np.where(record.modelled, np.nan, record.pv_kwh)
    )
    table = onto(Trace(grid, recorded_kwh, is_energy=True), coarse).reshape(days, steps)
    whole = np.flatnonzero(~np.isnan(table).any(axis=1))
    if not table[whole].sum() > 0:
        return None
    hour = (coarse.axis_minutes()[:steps] + step / 2) / 60 % 24
    mean_day = table[whole].sum(axis=0)
    middle_hour = np.angle(mean_day @ np.exp(2j * np.pi * hour / 24)) * 24 / (2 * np.pi)
    if (
        mean_day[np.cos(2 * np.pi * (hour - middle_hour) / 24) > 0].sum()
        < _LEAST_DAYTIME_SHARE * mean_day.sum()
    ):
        return None
    spells = np.array_split(whole, max(round(whole.size / _SPELL_DAYS), 1))
    # One that straddles a long gap has no single date.
    spells = [spell for spell in spells if np.ptp(spell) <= 3 * _SPELL_DAYS] or [whole[:1]]
    spells = [spells[i] for i in np.unique(np.linspace(0, len(spells) - 1, _MOST_SPELLS).round().astype(int))]
    output = np.array([np.quantile(table[spell], 0.92, axis=0) for spell in spells])
    if not output.max() > 0:
        return None
    hidden_kwh = 0.0
    if record.basis == "import_and_export":
        importing = record.load_kwh[(record.load_kwh > 0) & (record.pv_kwh == 0)]
        hidden_kwh = float(np.median(importing)) * step / grid.interval_minutes if importing.size else 0.0
    return ClearDays(
        day_of_year(np.array([grid.start_minute / DAY_MINUTES + spell.mean() for spell in spells])),
        hour,
        output / output.max(),
        min(hidden_kwh / (hidden_kwh + output.max()), 0.5),
        60 * ((24 - middle_hour) % 24 - 12),
    )
