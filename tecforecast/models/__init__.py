"""Forecast models: pure functions over time x location arrays. A site is one column, and the map is 208."""
