"""From observations to vertical TEC, under a SIMULATED ionosphere whose TEC is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from scripts import simulated_rinex
from tecforecast.core.gnss_data import SATELLITES, PublishedBiases
from tecforecast.gnss import arcs, geometry
from tecforecast.gnss.receivers import compute_receivers
from tecforecast.gnss.vertical_tec import Omission, ReceiverData, compute_day
from tecforecast.io.rinex.signals import tec_per_metre
from tests.support import rinex
from tests.support.rinex import DAY, MIDNIGHT, RECEIVER, after, content_of, error_of, observed, tec_of, text_of


@cache
def undisturbed():
    return tec_of(observed())


def omitted(text, orbits):
    found = content_of(text)
    data = ReceiverData(
        found.station, "", found.samples.by_day().get, orbits.days.get, PublishedBiases.joined([]), {}.get
    )
    return compute_day(data, DAY).omitted


def test_the_constants_and_the_geometry():
    assert tec_per_metre(1575.42e6, 1227.60e6) == pytest.approx(9.52, abs=0.005)
    assert tec_per_metre(1575.42e6, 1176.45e6) == pytest.approx(7.76, abs=0.005)
    # From 0N 0E: at the zenith, and 30° above the northern horizon.
    rays = geometry.ray_geometry(0, 0, np.array([[26000, 0, 0], [6378.137 + 10000, 0, 10000 * 3**0.5]]))
    assert rays.elevation == pytest.approx([90, 30])
    assert rays.slant_factor == pytest.approx([1, 1.6360], abs=1e-4)
    assert rays.north == pytest.approx([0, 5.426], abs=1e-3)
    assert geometry.geodetic_position(4027881.8478, 306998.2610, 4919498.6554) == pytest.approx(
        (50.7981, 4.3586), abs=1e-4
    )


@pytest.mark.parametrize("systems", ["G", "E", "GE"])
def test_each_system_finds_the_tec_without_a_file_of_biases(systems):
    tec = tec_of(observed(systems=systems))
    assert tec.index.tolist() == pytest.approx(np.arange(3, 12.01, 1 / 12))
    assert error_of(tec).loc[6:].abs().max() < 1


def test_a_value_never_sees_later_rays():
    table = observed()
    table.loc[after(table, 7.5), ["l1", "l2"]] += 1000  # a reset, with its calibration within the hour
    whole = tec_of(table)
    for hour in (5, 7.5 + 1 / 6, 7.75, 9 + 5 / 12):
        early = tec_of(table[table["time"] <= MIDNIGHT + round(hour * 3600)])
        pd.testing.assert_series_equal(early, whole.loc[: hour + 0.001], check_exact=True)


def test_there_is_no_step_at_midnight_or_at_the_hour():
    error = error_of(tec_of(observed(12, 30)))
    assert {23 + 11 / 12, 24} <= set(error.index)
    assert error.loc[20:].diff().abs().max() < 0.15


def slips(table):
    for number, hour in enumerate(np.arange(5, 11, 0.1)):
        is_later = after(table, hour)
        seen = table.loc[is_later, "satellite"].iloc[number % 7]
        table.loc[is_later & (table["satellite"] == seen), ["l1", "l2"]] += [[1, 0], [0, 1], [2, 2], [77, -3]][
            number % 4
        ]


def reset(table):
    ambiguities = table["satellite"].str[1:].astype(int) * 1013
    table.loc[after(table, 8.3), "l1"] += ambiguities
    table.loc[after(table, 8.3), "c2"] += 3  # 29 TECU of new bias
    table.loc[after(table, 8.25) & ~after(table, 8.3), "l1"] = np.nan


def bias_jumps_unannounced(table):
    table.loc[after(table, 8.3), "c2"] += 2


def clock_jumps(table):
    table[["c1", "c2"]] = table[["c1", "c2"]].add((table["time"] - MIDNIGHT) // 1000 * 299_792.458, axis=0)


def one_satellite_goes_wrong(table):
    satellite = table.loc[after(table, 9), "satellite"].iloc[0]
    faulty = after(table, 7) & (table["satellite"] == satellite)
    table.loc[faulty, "c2"] += 30
    table.loc[faulty, "l2"] += 5 * np.sin(table["time"] / 900)


@pytest.mark.parametrize("fault", [slips, reset, bias_jumps_unannounced, clock_jumps, one_satellite_goes_wrong])
def test_a_fault_does_not_bend_the_series(fault):
    table = observed()
    fault(table)
    change = tec_of(table) - undisturbed()
    assert change.isna().sum() <= 3
    assert change.abs().max() < 0.8


@pytest.mark.parametrize(
    ("header_line", "metres"),
    [((f"{'2':<20}OTHER", "REC # / TYPE / VERS"), 0.35), (("G    4 C1C L1C C2L L2L", "SYS / # / OBS TYPES"), 2)],
    ids=["receiver", "signal"],
)
def test_a_change_of_receiver_or_signal_does_not_bend_the_series(header_line, metres):
    table = observed()
    table.loc[after(table, 8.3), "c2"] += metres
    text = (
        text_of(table[~after(table, 8.3)]) + rinex.event(header_line) + rinex.body_of(text_of(table[after(table, 8.3)]))
    )
    assert len(np.unique(arcs.find_rays(content_of(text).samples).session)) == 2
    change = tec_of(text) - undisturbed()
    assert change.isna().sum() <= 3
    assert change.abs().max() < 0.8


def test_an_unhealthy_satellite_is_not_used():
    def used(*unhealthy):
        orbits = content_of(simulated_rinex.navigation_file(DAY, unhealthy=unhealthy))
        (receiver,) = compute_receivers([content_of(text_of(observed())), orbits])
        return {SATELLITES[index] for index in receiver.tracks.satellite}

    healthy = used()
    first = min(healthy)
    assert used(first) == healthy - {first}


def test_a_rough_ionosphere_keeps_its_arcs_and_the_wide_lane_finds_a_slip_in_it():
    random = np.random.default_rng(1)

    def rough(time, lat, lon):  # about 2 TECU from one sample to the next
        return rinex.ionosphere(time, lat, lon) + random.normal(0, 1, len(time))

    table = simulated_rinex.observe(RECEIVER, MIDNIGHT + np.arange(0, 12 * 3600, 30), rough, slips_a_day=0)
    tec = tec_of(table)
    assert error_of(tec).loc[6:].abs().mean() < 1
    assert len(tec.loc[6:]) > 0.9 * len(undisturbed().loc[6:])

    def arcs_after(table):
        rays = arcs.find_rays(content_of(text_of(table)).samples)
        return len(np.unique(rays.arc))

    nearest = table[table["time"] == MIDNIGHT + 8 * 3600].sort_values("c1")["satellite"].iloc[0]
    before = arcs_after(table)
    table.loc[after(table, 8) & (table["satellite"] == nearest), "l1"] += 2
    assert arcs_after(table) == before + 1


def test_a_flare_is_no_cycle_slip():
    def flare(time, lat, lon):
        return rinex.ionosphere(time, lat, lon) + np.interp(time - MIDNIGHT, [30_700, 30_880, 36_000], [0, 12, 0])

    tec = tec_of(simulated_rinex.observe(RECEIVER, MIDNIGHT + np.arange(0, 12 * 3600, 30), flare, slips_a_day=0))
    assert tec.loc[8.5:8.6].diff().iloc[-1] == pytest.approx(12, abs=1)


def test_what_the_data_cannot_support_is_left_out():
    table = observed()
    assert omitted(text_of(table), rinex.orbits()) == {Omission.FIRST_HOURS: 36}
    assert omitted(text_of(table), rinex.orbits(DAY + 30)) == {Omission.NO_ORBIT: 145}

    nearest_three = table.groupby("time")["c1"].rank() <= 3
    assert omitted(text_of(table[nearest_three | ~after(table, 10)]), rinex.orbits())[Omission.FEW_SATELLITES] >= 23

    wandering = 60 * np.sin(table["time"] / 2000 + table["satellite"].str[1:].astype(int))
    assert omitted(text_of(table.assign(l2=table["l2"] + wandering)), rinex.orbits())[Omission.POOR_FIT] > 100

    elsewhere = simulated_rinex.observation_file(simulated_rinex.Receiver("SIMA", -20, 100), table)
    assert omitted(elsewhere, rinex.orbits()) == {Omission.WRONG_POSITION: 145}
    hours_late = text_of(table.assign(time=table["time"] + 6 * 3600))
    assert omitted(hours_late, rinex.orbits()) == {Omission.BELOW_HORIZON: 145}
