"""A home or business: what it uses and makes, on one grid of whole days."""

from sizing.site.additions import add_loads, with_added_pv
from sizing.site.record import Coverage, SiteRecord
from sizing.site.resolve import resolve_site
from sizing.site.schema import Site

__all__ = ["Coverage", "Site", "SiteRecord", "add_loads", "resolve_site", "with_added_pv"]
