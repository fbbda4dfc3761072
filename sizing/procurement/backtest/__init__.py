"""The policy replayed on history that its fit never saw."""
