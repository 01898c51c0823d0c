"""The briefing. `builder` makes it from a headline, lamps and a story; `bulletin` and `briefing_json` write it out."""
