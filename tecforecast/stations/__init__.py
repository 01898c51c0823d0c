"""Checks of a station's series, from its past alone: frozen values, filled gaps and steps in level."""
