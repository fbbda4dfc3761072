"""The `economics` job: which battery pays, and how soon."""
