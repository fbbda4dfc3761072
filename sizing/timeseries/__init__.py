"""Clocks, grids, series, alignment, gaps and datasets."""
