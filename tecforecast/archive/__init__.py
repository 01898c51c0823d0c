"""Stores the data, and gives what was known at an issue time.

Reading: `holdings` is any data to forecast from, and `store` is the archive on disk. `timeline` cuts the data at an
issue, with `hourly`, `joining` and `quality`.
Changing: `addition`, `receiver_import`, `site_changes`, `removal` and `undo` work out a `plan`, and write nothing.
A `writer` applies it, through `transaction`. `importing` takes the user's files that way.
File formats: `disk`, `json_store`, `record`, `journal`, `kept_out`, `site_files`, `receiver_files`, `bias_files` and
`undo_files`.
"""
