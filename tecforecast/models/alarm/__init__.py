"""The storm scale, and the probability of each of its levels in the next 24 hours."""
