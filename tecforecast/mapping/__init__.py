"""Hourly TEC maps from a network of stations (section 2.1 of the paper).

network     which stations take part, and their value at each hour
ntcm        the background model, NTCM-G
weighting   optimal interpolation of what the scaled model leaves
review      each station's faults and bias, from its past
analysis    the maps, hour after hour, from the three above
runs        which months are mapped again, and the storing of their maps
state       what is remembered between runs
"""
