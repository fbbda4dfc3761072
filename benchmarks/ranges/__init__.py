"""Whether the ranges that one year gives hold in other real years."""
