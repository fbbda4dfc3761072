"""Step 2: turn text into cells, numbers and dates."""
