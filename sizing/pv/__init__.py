"""PV forecasts, and battery schedules made against them (Michiorri and others, PowerTech 2013)."""
