"""The timer and the daily plan, each followed by a battery written apart from the product."""
