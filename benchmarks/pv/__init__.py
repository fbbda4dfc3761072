"""Schedules and the PV study against Clarabel and quantile-forest."""
