"""The ways in which a request may ask for a battery to be run."""

from typing import Literal

Dispatch = Literal["self_consumption", "time_of_use", "predictive", "optimal", "timer"]
