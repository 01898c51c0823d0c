"""Keeps an archive current from the public services, and records each hour's forecast."""
