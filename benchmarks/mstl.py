"""Times statsforecast's MSTL on the columns of a .npy file. It runs in an environment of its own."""

import sys
import time

import numpy as np
from statsforecast.models import MSTL

series = np.load(sys.argv[1]).astype(float).T
MSTL(season_length=24).forecast(series[0], h=24)  # any compiling is not counted
start = time.perf_counter()
for node in series:
    MSTL(season_length=24).forecast(node, h=24)
print(time.perf_counter() - start)
