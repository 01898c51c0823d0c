"""24-hour forecasts of ionospheric total electron content (TEC)."""
