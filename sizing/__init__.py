"""The mathematics of storage sizing, usable without the service. See sizing.library."""
