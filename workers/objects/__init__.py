"""The object store, which holds the bulky parts of records: `parts.py` is the way in."""
