"""Learn how much objects really scatter, and allow for that in their p-values."""
