"""Speed and memory measurements; see docs/architecture.md."""
