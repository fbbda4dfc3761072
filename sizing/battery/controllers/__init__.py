"""Controllers that a real battery could run: none sees future load or PV."""
