"""How long a battery carries a load when the grid fails."""
