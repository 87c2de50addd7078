"""Fitted models, collections of them, and their file format."""
