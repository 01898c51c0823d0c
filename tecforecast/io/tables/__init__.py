"""Tables as people keep them: CSV, TSV, blank-separated text and xlsx."""
