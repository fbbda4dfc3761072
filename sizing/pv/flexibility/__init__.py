"""The `pv-flexibility` job: how much PV a battery should offer to absorb."""
