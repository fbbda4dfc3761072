"""Files in, channels out."""

from sizing.meters.options import ReadOptions
from sizing.meters.read import read_dataset

__all__ = ["ReadOptions", "read_dataset"]
