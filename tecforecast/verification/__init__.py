"""Forecasts of the past, and how they fared."""
