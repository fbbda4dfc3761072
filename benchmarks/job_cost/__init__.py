"""What the money jobs cost in time and memory, and how well that is estimated."""
