"""Trials in a lab: real traffic under ECMP, and then under live agents."""
