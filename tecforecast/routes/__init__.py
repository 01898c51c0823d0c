"""The read-only routes under /api/v1/. They answer from the screens' caches."""
