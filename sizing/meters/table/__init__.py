"""Step 3, for any other table: decide what its columns hold, and turn them into registers."""
