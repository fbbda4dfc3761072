"""What a caller can settle that a file leaves open."""

from typing import Literal

from sizing.clock import TimeZone
from sizing.schema import Model


class ReadOptions(Model):
    timezone: TimeZone | None = None
    """The local clock. Stamps with no offset are read in it; those with one are converted to it."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks."""
