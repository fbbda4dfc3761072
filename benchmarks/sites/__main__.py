from benchmarks.harness import real_data
from benchmarks.sites.estimates import estimates
from benchmarks.sites.short_records import short_records
from benchmarks.sites.sunlight import sunlight

for benchmark in (sunlight, short_records, estimates):
    benchmark(real_data())
