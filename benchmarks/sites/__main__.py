"""Name any of the benchmarks below, such as `sunlight`, to run only those."""

import sys

from benchmarks.harness import real_data
from benchmarks.sites.battery_in_readings import battery_in_readings
from benchmarks.sites.estimates import estimates
from benchmarks.sites.pv_ratings import pv_ratings
from benchmarks.sites.resolution import resolution
from benchmarks.sites.short_records import short_records
from benchmarks.sites.sunlight import sunlight

for benchmark in (sunlight, short_records, pv_ratings, battery_in_readings, estimates, resolution):
    if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
        benchmark(real_data())
