"""The least battery that lasts a stated share of power cuts."""
