"""A site's grid connection, as a request gives it."""

from typing import Self

from pydantic import model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative


class GridConnection(Model):
    connected: bool = True
    """False if there is no grid. Both limits are then 0."""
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

    @model_validator(mode="after")
    def _no_grid_passes_nothing(self) -> Self:
        for name in () if self.connected else ("import_limit_kw", "export_limit_kw"):
            if getattr(self, name):
                raise refusal(
                    name,
                    "limit_without_grid",
                    "a site that is not connected has no limit; leave it out",
                    text="A site with no grid has no limit on its connection. Leave that out.",
                )
            setattr(self, name, 0.0)
        return self

    @property
    def has_a_limit(self) -> bool:
        return self.import_limit_kw is not None or self.export_limit_kw is not None

    def require_grid(self) -> None:
        """For a method that has no meaning without one."""
        if not self.connected:
            raise refusal(
                "grid.connected",
                "needs_grid",
                "this method is for a site on the grid; for a site without one, use an `investment` or a "
                "`simulation` job",
                text="This question is for a site that has a grid connection.",
            )
