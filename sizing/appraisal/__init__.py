"""What a design is worth: its assets, prices, ageing, cash flows and ranges, the search, the verdict."""
