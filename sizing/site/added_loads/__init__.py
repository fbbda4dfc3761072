"""A car and a heat pump: added to a site's load, or shaping an estimate that already holds them."""
