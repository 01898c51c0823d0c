"""Reads tables as people keep them: CSV, TSV, blank-separated text and xlsx.

`station.read` reads a table of TEC and `index_table.read` one of indices. The other modules find its parts.
"""
