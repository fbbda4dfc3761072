"""The `wind-firming` job: the power and energy that avoid a share of the penalties for forecast errors."""
