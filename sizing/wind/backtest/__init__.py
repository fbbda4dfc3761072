"""The `wind-backtest` job: a plant and its battery replayed under a grid code."""
