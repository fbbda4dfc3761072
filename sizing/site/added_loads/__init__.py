"""Loads that a site does not have yet: a car and a heat pump."""
