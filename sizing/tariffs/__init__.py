"""Tariffs: their schema, published plans, their prices on a grid, and the bill."""
