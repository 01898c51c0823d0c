"""What is shown beside a forecast: the days around it, a scenario, and the diagnostics of the median."""
