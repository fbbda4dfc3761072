"""The daily plan: the next 24 hours as settings for a real battery."""
