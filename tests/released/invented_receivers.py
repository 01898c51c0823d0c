"""The invented receivers in version_3/, an archive and its exports as commit 8bc179a wrote them. Never rewrite it.

The archive has the stations and indices of `invented_network`, an added site, and two SIMULATED receivers.
SIMA has 30 hours from FIRST_DAY on. Its last 6 hours were the last import, which can still be undone.
SIMB has 6 hours, a week earlier, and waits for their orbits.
"""

import numpy as np

from scripts.simulated_rinex import Receiver

FIRST_DAY = 18_690  # 2021-03-04
WAITING_DAY = FIRST_DAY - 7
SIMA = Receiver("SIMA", 41.0, 14.0)
SIMB = Receiver("SIMB", 60.0, 20.0)
SAMPLE_STEP = 120  # [s]
ADDED_SITE = ("Höhe", 47.5, 13.0)
RESTING_HOST = "celestrak.org"


def ionosphere(time, lat, lon):
    return (18 - 10 * np.cos(2 * np.pi * (time / 86400 + (lon - 30) / 360))) * (1 - (lat - 50) / 60)
