"""An inverter's timer: its windows, running one, and the search for the best."""
