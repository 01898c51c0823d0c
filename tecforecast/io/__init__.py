"""Reads and writes files. Nothing here touches the network.

`reader.read` opens any file, `formats.READERS` lists what it recognises, and `writers` writes results.
"""
