"""What is made from forecasts for people and for other programs."""
