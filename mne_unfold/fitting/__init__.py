"""The functions that fit a model to data."""
