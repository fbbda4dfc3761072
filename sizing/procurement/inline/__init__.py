"""Inline answers from a solved procurement policy."""
