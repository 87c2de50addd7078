"""Continuous recordings with a known truth."""

from ._experiments import simulate_face_house
from ._simulate import Component, peak, simulate_raw, true_response

__all__ = ["Component", "peak", "simulate_face_house", "simulate_raw", "true_response"]
