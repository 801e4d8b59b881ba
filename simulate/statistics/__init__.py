"""From simulated values to confidence intervals, for any model."""
