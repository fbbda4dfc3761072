"""The battery a home needs to ride through its shortfalls (Betts and Kumarage, 2018)."""
