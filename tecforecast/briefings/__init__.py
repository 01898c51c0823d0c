"""The briefing: its headline, lamps and story, and its text and JSON."""
