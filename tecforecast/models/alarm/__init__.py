"""The storm scale, and the probability of each of its levels in the next 24 hours. docs/method.md describes both.

Each module builds on those before it: `scale`, `levels`, `evidence`, `probability`, `outlook`.
"""
