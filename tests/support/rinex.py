"""A SIMULATED receiver under a known ionosphere."""

from functools import cache

import numpy as np
import pandas as pd

from scripts import simulated_rinex
from scripts.simulated_rinex import Receiver, observation_file, sp3_file
from tecforecast.gnss.receivers import compute_receivers
from tecforecast.io import reader
from tecforecast.io.options import ReadOptions

DAY = 19_000  # 2022-01-08
MIDNIGHT = DAY * 86400
RECEIVER = Receiver("SIMA", 50.0, 10.0)


def ionosphere(time, lat=50.0, lon=10.0):
    return (18 - 10 * np.cos(2 * np.pi * (time / 86400 + (lon - 30) / 360))) * (1 - (lat - 50) / 60)


@cache
def _observed(first, last, systems):
    time = np.arange(MIDNIGHT + first * 3600, MIDNIGHT + last * 3600, 30)
    return simulated_rinex.observe(RECEIVER, time, ionosphere, systems, slips_a_day=0)


def observed(first=0, last=12, systems="G"):
    """The observations between two hours after MIDNIGHT, to be changed at will."""
    return _observed(first, last, systems).copy()


def after(table, hour):
    return table["time"] >= MIDNIGHT + hour * 3600


def text_of(table, version=3.04):
    return observation_file(RECEIVER, table, version)


def outcome_of(content, name="file", **options):
    data = content.encode() if isinstance(content, str) else content
    ((_, outcome),) = reader.read(data, name, ReadOptions(**options))
    return outcome


def content_of(content, name="file", **options):
    outcome = outcome_of(content, name, **options)
    assert not isinstance(outcome, Exception), outcome
    return outcome.gnss


@cache
def orbits(day=DAY):
    return content_of(sp3_file(day))


def tec_of(observations, *orbit_contents):
    """TEC by the hour after MIDNIGHT, from a table or the text of a file."""
    text = observations if isinstance(observations, str) else text_of(observations)
    (receiver,) = compute_receivers([content_of(text), *(orbit_contents or [orbits(), orbits(DAY + 1)])])
    rows = receiver.batch.rows
    return pd.Series(rows.value, (rows.time - MIDNIGHT) / 3600)


def error_of(tec):
    return tec - ionosphere(MIDNIGHT + tec.index.to_numpy() * 3600)


def event(*header_lines, flag=4):
    """The lines of an event of RINEX 3, from pairs of content and label."""
    return f">{'':30}{flag}{len(header_lines):3}\n" + "".join(f"{text:<60}{label}\n" for text, label in header_lines)


def body_of(text):
    return text.partition("END OF HEADER\n")[2]
