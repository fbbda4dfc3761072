"""Run one battery through one site's record. `job.py` states the problem."""
