"""Read meter files into channels: unpack, parse, formats or table, then assemble."""

from sizing.meters.options import ReadOptions
from sizing.meters.read import read_dataset

__all__ = ["ReadOptions", "read_dataset"]
