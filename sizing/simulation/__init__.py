"""The `simulation` job: the energy flows and the bill of one battery over a record."""
