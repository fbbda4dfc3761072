"""The `pv-forecast` job: quantiles of PV output from a weather forecast."""
