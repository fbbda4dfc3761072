"""Memory, then the estimates, then the time beside the checkout that BASELINE_TREE names."""

from benchmarks.job_cost import against, estimates, memory

memory.report()
estimates.report()
against.report()
