"""Questions put to a solved policy."""
