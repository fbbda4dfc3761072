"""How much of a surplus to store for the deficit that follows: a two-period newsvendor problem."""
