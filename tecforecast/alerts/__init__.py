"""Messages to people who are not watching: when a storm comes and goes, and when the data does."""
