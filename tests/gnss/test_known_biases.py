"""From biases in nanoseconds, of whichever codes, to those of a receiver's own signals in TECU."""

import numpy as np
import pytest

from scripts.simulated_rinex import navigation_file, satellite_bias
from tecforecast.core.gnss_data import SATELLITES, OrbitDay, PublishedBiases, signals_number
from tecforecast.gnss.arcs import Rays
from tecforecast.gnss.known_biases import BiasesOfDay
from tests.support.rinex import DAY, MIDNIGHT, content_of

BROADCAST = content_of(navigation_file(DAY, with_delays=True)).days[DAY]


def dcb(codes, value):
    return content_of(
        f"CODE'S MONTHLY GPS {codes} DCB SOLUTION, YEAR-MONTH 21-12\nPRN VALUE (NS) RMS (NS)\nG05 {value:.3f} 0.010\n"
    )


def bias_and_error(satellite, first, second, orbits, *published):
    known = BiasesOfDay(DAY, orbits, PublishedBiases.joined(published).known_on(DAY), "SIMA", {}.get)
    ray = dict.fromkeys(Rays.__dataclass_fields__, np.zeros(1, int))
    ray |= {"satellite": np.array([SATELLITES.index(satellite)]), "signals": np.array([signals_number(first, second)])}
    ((value, variance),) = known.of_satellites(Rays(**ray), MIDNIGHT)
    return value, variance**0.5


@pytest.mark.parametrize(
    ("satellite", "first", "second", "tecu_a_metre"), [("G05", "1W", "2W", 9.52), ("E05", "1C", "5Q", 7.76)]
)
def test_a_broadcast_delay_gives_the_bias(satellite, first, second, tecu_a_metre):
    value, error = bias_and_error(satellite, first, second, BROADCAST)
    assert value == pytest.approx(tecu_a_metre * satellite_bias(satellite), rel=0.001)
    assert error < 1.5


def test_no_delay_is_broadcast_for_l5():
    assert np.isnan(bias_and_error("G05", "1C", "5Q", BROADCAST)).all()


def test_the_civil_codes_need_their_difference_from_the_p_codes():
    p1_p2, p1_c1, p2_c2 = dcb("P1-P2", 4), dcb("P1-C1", 1), dcb("P2-C2", 0.5)
    assert bias_and_error("G05", "1W", "2W", BROADCAST, p1_p2) == pytest.approx((-4 * 2.853, 0.6), abs=0.1)
    assert bias_and_error("G05", "1C", "2W", BROADCAST, p1_p2) == pytest.approx((-4 * 2.853, 3.5), abs=0.1)
    assert bias_and_error("G05", "1C", "2W", BROADCAST, p1_p2, p1_c1) == pytest.approx((-3 * 2.853, 0.8), abs=0.1)
    value, _ = bias_and_error("G05", "1C", "2X", OrbitDay.empty(), p1_p2, p1_c1, p2_c2)
    assert value == pytest.approx(-3.5 * 2.853)
    value, _ = bias_and_error("G05", "1C", "2W", BROADCAST, p1_c1)
    assert value == pytest.approx(9.52 * satellite_bias("G05") + 2.853, abs=0.02)


def test_a_product_for_positioning_gives_only_the_differences_within_a_band():
    lines = [
        f" OSB  G050 G05           {code}       2022:007:00000 2022:008:00000 ns {value:23.4f}      0.0000"
        for code, value in (("C1C", -1), ("C1W", 0), ("C2W", 0))
    ]
    published = content_of("\n".join(["%=BIA 1.00", "+BIAS/SOLUTION", *lines, "-BIAS/SOLUTION"]))
    value, _ = bias_and_error("G05", "1C", "2W", BROADCAST, published)
    assert value == pytest.approx(9.52 * satellite_bias("G05") + 2.853, abs=0.02)
