"""Driving an engine, observing it, and leaving the run folder."""
