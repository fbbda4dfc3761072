"""Speed and accuracy of the `simulation`, `economics` and `system` jobs and of the estimated site."""
