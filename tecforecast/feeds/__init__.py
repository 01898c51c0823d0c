"""The public services: what they offer, at which address and when, and the client that asks for it."""
