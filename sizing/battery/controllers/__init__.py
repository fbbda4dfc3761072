"""Controllers, which run a battery without knowing the future.

`rules.py` is self-consumption. Every other module is part of the predictive controller, and `predictive.py`
states its problem and shows how they fit together.
"""
