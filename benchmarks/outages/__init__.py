"""Power cuts and generators: speed beside other tools, and the share of cuts lasted in other years."""
