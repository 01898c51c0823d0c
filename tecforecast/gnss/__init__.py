"""Vertical TEC from a receiver's own observations: the first half of section 2.1 of the paper.

    orbits            where the satellites are
    geometry          a ray's elevation, and where it pierces the layer
    position          where the codes put the receiver
    plasmasphere      the electrons above the layer
    arcs              the stretches of phase without a cycle slip, as rays every 5 minutes
    known_biases      what broadcast delays and published biases say beforehand
    calibration       the instruments' biases, each hour from the hours before it
    equations         the arithmetic of its least squares
    vertical_tec      the value above the receiver, and which values are left out
    uncertainty       the warning on a very uncertain level
    receivers         the whole way for files in memory
    receiver_summary  what was found, in words

Nothing here reads a file. `io.rinex` and `io.biases` do that, and `archive.receiver_import` keeps what was read.
"""
