"""Published plans, read into our own fields."""
