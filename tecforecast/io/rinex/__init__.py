"""Reads GNSS files: RINEX 2, 3 and 4 observations and navigation data, and SP3 orbits."""
