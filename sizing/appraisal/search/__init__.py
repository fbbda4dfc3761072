"""Which designs to value: the sizes, the climb among them, and the work that it takes."""
