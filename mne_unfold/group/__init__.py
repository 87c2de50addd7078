"""Fitting all participants of a study."""
