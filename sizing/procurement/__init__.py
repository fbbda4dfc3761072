"""When a flexible plant should buy electricity, after Philpott and Pritchard."""
