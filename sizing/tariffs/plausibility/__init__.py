"""Prices that are allowed, but look like a slip of units or a plan that was misread."""
