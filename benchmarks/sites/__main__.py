"""Name `sunlight`, `short_records` or `estimates` to run only those."""

import sys

from benchmarks.harness import real_data
from benchmarks.sites.estimates import estimates
from benchmarks.sites.short_records import short_records
from benchmarks.sites.sunlight import sunlight

for benchmark in (sunlight, short_records, estimates):
    if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
        benchmark(real_data())
