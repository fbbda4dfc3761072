"""How near short records, inferred places and modelled PV come to the truth."""
