"""From simulated years and prices to cash flows."""
