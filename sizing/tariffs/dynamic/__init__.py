"""Prices that come from a series: laying them on a record, and the year that they are taken from."""
