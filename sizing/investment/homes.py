"""The home with what it owns, under each tariff, and with any size of new PV."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.investment.schema import InvestmentRequest
from sizing.simulation.home import Home, home_on
from sizing.site import SiteRecord, resolve_site, with_added_pv
from sizing.site.planned_pv_schema import PlannedPanels
from sizing.site.pv_rating import pv_rating_kw

_HOMES_KEPT = 8


class Homes:
    def __init__(self, request: InvestmentRequest, context: Context) -> None:
        self._request, self.warnings = request, list[Notice]()
        self.recorded = resolve_site(request.site, context, whole_year=True, with_added_loads=False)
        self._shows_pv = self.recorded.basis == "load_and_pv" and bool(np.nansum(self.recorded.pv_kwh) > 0)
        owned = self._owned_record()
        self._before_additions = [
            home_on(tariff, request.site, owned, request.grid, context, f"tariffs.{index}")
            for index, tariff in enumerate(request.tariffs)
        ]
        self._kept = functools.lru_cache(_HOMES_KEPT)(self._home)

    def home(self, tariff_index: int, added_kw: float = 0.0, pv_share_left: float = 1.0) -> Home:
        return self._kept(tariff_index, added_kw, pv_share_left)

    def _home(self, tariff_index: int, added_kw: float, pv_share_left: float) -> Home:
        home = self._before_additions[tariff_index]
        record = home.record
        if added_kw:
            record = with_added_pv(record, self.new_pv_kwh(added_kw, pv_share_left))
        return home.with_loads_added(record)

    def terms_from_years(self, tariff_index: int) -> tuple[float, ...]:
        return self._before_additions[tariff_index].terms_from_years

    def new_pv_kwh(self, added_kw: float, share_left: float = 1.0) -> Floats:
        return self._output(added_kw) * share_left

    @functools.cached_property
    def _output(self) -> Callable[[float], Floats]:
        request = self._request
        if self._shows_pv and request.new_panels is None:
            kwh_per_kw = np.nan_to_num(self.recorded.pv_kwh) / self._site_pv_kw
            return lambda added_kw: added_kw * kwh_per_kw
        from sizing.site.planned_pv import plan_pv  # pvlib is slow to import

        planned = plan_pv(request.new_panels or PlannedPanels(), request.site, self.recorded)
        self.warnings += planned.warnings
        return planned.output_kwh

    @functools.cached_property
    def _site_pv_kw(self) -> float:
        rating_kw, warnings = pv_rating_kw(self._request.site, self.recorded, self._request.site_pv_kw)
        self.warnings += warnings
        return rating_kw

    @property
    def owned_pv_kw(self) -> float:
        """What takes up room on the roof."""
        request = self._request
        if self._shows_pv and request.owns_site_pv:
            return self._site_pv_kw
        is_net = self.recorded.basis == "import_and_export"
        return request.owned_pv_kw or (request.site_pv_kw or 0.0) * is_net

    def _owned_record(self) -> SiteRecord:
        request, record = self._request, self.recorded
        if request.owns_site_pv or record.basis == "import_and_export":
            return record
        if not self._shows_pv:
            if request.owned_pv_kw:
                raise InputError(
                    "owned_pv_kw",
                    "the site's data show no PV; add its readings or a model, or leave this out",
                )
            return record
        if "owned_pv_kw" not in request.model_fields_set:
            message = (
                "The site's data have PV, but none is taken as owned, so today's bill is that of a home with "
                "no panels. If the home has them, set owns_site_pv."
            )
            self.warnings.append(Notice(code="pv_not_owned", message=message))
        share_owned = request.owned_pv_kw and request.owned_pv_kw / self._site_pv_kw
        return replace(record, pv_kwh=record.pv_kwh * share_owned)
