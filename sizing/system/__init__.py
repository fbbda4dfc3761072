"""The cheapest pair of PV and battery for a service level: the `system` job."""
