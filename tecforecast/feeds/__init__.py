"""The public services, one module each: which address, and when. Replies go to `io` as bytes."""
