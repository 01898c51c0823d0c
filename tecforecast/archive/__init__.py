"""Stores the data, and gives what was known at an issue time.

Reading: `holdings` is any data to forecast from, and `store` is the archive on disk. `timeline` cuts the data at an
issue, with `hourly`, `joining` and `quality`.
Writing: `importing` and `mending` change the archive, through `transaction` and `undo`.
File formats: `disk`, `json_store`, `site_files`, `record` and `journal`.
"""
