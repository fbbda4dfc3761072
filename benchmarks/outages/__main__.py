from benchmarks.harness import real_data
from benchmarks.outages import other_years, speed

speed.report(real_data())
other_years.report(real_data())
