"""What the screens and the routes share: the view that a link describes, and the cached results for it."""
