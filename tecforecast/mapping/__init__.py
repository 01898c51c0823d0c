"""Hourly maps from a network of stations (section 2.1 of the paper)."""
