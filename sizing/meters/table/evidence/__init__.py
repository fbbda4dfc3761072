"""Decide what each column of a table measures, from its words and its readings together.

A *flow* is a column that may be energy. Its *role* is what it is taken for: a channel (load, pv, import or
export), net (import less export), battery, or consumption or generation while the side of the meter is open.
Its *shape* is its power over time. A *ground* is a stored sentence that says why it got its role.

Start at `weigh.py`, which calls the others in order. `shapes.py` and `relations.py` hold the tests of one
column and of several. Their thresholds were chosen by judgement on three of the homes of
`benchmarks/meters_wordless.py`: stricter ones ask more questions, and looser ones misread more files.
"""
