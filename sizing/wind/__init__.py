"""Storage beside a wind farm: sizing it against forecast errors, and replaying it under a grid code."""
