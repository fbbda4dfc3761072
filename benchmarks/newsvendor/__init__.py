"""The newsvendor route: its latency, and its error against independent references."""
