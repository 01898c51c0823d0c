"""Results as labelled datasets and as files, and the names of those files."""
