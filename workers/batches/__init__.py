"""Batches: one kind of job over many items, which share the workers fairly and give way to single jobs."""
