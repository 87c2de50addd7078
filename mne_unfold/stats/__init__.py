"""Statistics over participants or replicates."""
