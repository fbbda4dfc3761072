"""`POST /v1/schedule`: a battery's cheapest plan under known prices."""
