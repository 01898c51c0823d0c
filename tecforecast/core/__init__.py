"""The vocabulary that all parts share: time, the grid, places, readings, forecasts and the storm status."""
