"""The `investment` job: the PV, battery and tariff that together are worth most."""
