"""Readings to probabilities to calls."""
