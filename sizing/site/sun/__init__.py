"""The sun, the climate and the panel model that all modelled PV shares.

geometry.py, sky.py      where the sun stands, and what a panel makes under a given light
climate.py, array.py     how clear a place's days are, and what an array makes in that weather
observed.py              the weather, read from a record's own PV
place.py                 where a site is, from `zones.py` and `clear_days.py`
weather_series.py        weather that a request gives
"""
