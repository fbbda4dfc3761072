"""What a battery does to a bill, and whether it pays: the `simulation` and `economics` jobs."""
