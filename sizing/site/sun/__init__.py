"""The sun at a place: where the place is, its climate, and what a panel makes there."""
