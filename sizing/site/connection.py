"""A site's grid connection, as a request gives it."""

from sizing.core.schema import Model, NonNegative


class GridConnection(Model):
    import_limit_kw: NonNegative | None = None
    """Load that neither this nor the battery covers is unserved. Unlimited if absent."""
    export_limit_kw: NonNegative | None = None
    """Surplus that neither this nor the battery takes is curtailed. Unlimited if absent."""
    curtail_at_negative_prices: bool = False
    """Whether export stops while its price is negative, with or without a battery."""
    allow_grid_charging: bool = True
    """Whether `predictive`, `time_of_use` and `optimal` dispatch may charge the battery from the grid."""
    allow_battery_export: bool = True
    """Whether `predictive` and `optimal` dispatch may sell from the battery. The others never do."""
