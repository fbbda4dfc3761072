"""Tariffs: their schema, and their prices on a grid."""
