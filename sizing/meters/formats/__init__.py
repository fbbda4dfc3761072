"""Step 3, for standard formats: turn a file into registers of readings."""
