"""Annotations to event tables and back; artifacts and breaks."""
