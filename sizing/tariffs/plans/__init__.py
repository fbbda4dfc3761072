"""Read a published plan into our own tariff fields.

`read.py` recognises the format. `urdb*.py` read OpenEI's Utility Rate Database, and `cdr*.py` read
Australia's Consumer Data Right, with `descriptions.py` for their prose. Each reader fills a `PlanReading`,
and has four ways to handle a part that it cannot take as it stands:

    assume      read it one way, and say so in a note
    doubt       read it one way, and quote it in a caution, since it could overturn an answer
    leave_out   bill without it, and name it
    refusal     give 422, with its path in the plan

The readers' thresholds were set on the samples of `benchmarks/published_plans.py`.
"""
