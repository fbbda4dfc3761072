"""Decide what each column is from its words and its readings together. `weigh.py` is the way in."""
