"""Drivers that run a protocol's agents against a simulated network."""
