from benchmarks.harness import real_data
from benchmarks.procurement import (
    backtests,
    coarse_policy,
    fit_speed,
    range_coverage,
    recursion_speed,
    start_costs,
)
from benchmarks.procurement.new_zealand import load_datasets
from sizing.core.compiled import compile_kernels

compile_kernels()
recursion_speed.report()
coarse_policy.report()
fit_speed.report(load_datasets(real_data()))
backtests.report(real_data(), "tracking")
range_coverage.report(real_data())
start_costs.report(real_data())
