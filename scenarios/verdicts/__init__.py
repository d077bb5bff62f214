"""When a run is over, why, and what to try."""
