from dataclasses import replace

import numpy as np
import pytest

from tecforecast.archive.holdings import Memory
from tests.support import made
from tests.support.made import START, H


def part(batch, first, last):
    return replace(batch, rows=batch.rows[(batch.rows.time >= first * 3600) & (batch.rows.time <= last * 3600)])


def two_centres(other_from):
    code = made.map_batch(10)
    other = replace(code, source="upc-realtime", rows=replace(code.rows, value=code.rows.value + 4))
    holdings = Memory([part(code, START, START + 200), part(other, other_from, START + 240)])
    return holdings.timeline(None, START, START + 220).known_at(START + 220), code.rows.value[201:221]


def test_a_difference_between_centres_is_removed():
    history, truth = two_centres(START + 180)
    assert history.tec[-20:] == pytest.approx(truth, abs=1e-3)
    assert not history.notes
    assert history.sources == ("code-final", "upc-realtime")


def test_without_an_overlap_it_stays_and_that_is_said():
    history, truth = two_centres(START + 201)
    assert history.tec[-20:] == pytest.approx(truth + 4, abs=1e-3)
    assert "UPC real-time has no overlap yet with CODE final" in history.notes[0]


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [
        ("formats/ionex/codg0080.20i.Z", "formats/ionex/esag0080.20i.Z", "2020-01-08"),
        ("formats/ionex/no_end_of_file_label.01i", "maps/jpl_2000-11-21_2001-01-14/jplg0010.01i.Z", "2001-01-01"),
    ],
)
def test_on_real_files_of_two_centres_the_step_at_the_join_shrinks(data, first, second, day):
    """The step is the joined series' error in its first hours after the reference ends, for joins at 09 to 19 UT."""
    (reference,), (other,) = (made.read_file(data / name).batches for name in (first, second))
    midnight = H(day)
    steps = []
    truth, raw = (
        Memory([batch]).timeline(None, midnight, midnight + 24).observed(midnight, midnight + 23)
        for batch in (reference, other)
    )
    for join in range(9, 20, 2):
        timeline = Memory([part(reference, midnight, midnight + join), other]).timeline(None, midnight, midnight + 24)
        after = slice(join + 1, join + 3)
        steps.append([raw[after] - truth[after], timeline.known_at(midnight + join + 2).tec[-2:] - truth[after]])
    before, now = np.sqrt(np.nanmean(np.square(steps), (0, 2, 3)))
    print(f"RMS step {before:.2f} TECU uncorrected, {now:.2f} corrected")
    assert now < 0.9 * before


@pytest.mark.parametrize(("many", "one"), [("code-rapid", "esa-final"), ("esa-rapid", "code-final")])
@pytest.mark.parametrize("shared", [True, False])
def test_one_days_fallback_never_sets_the_level(many, one, shared):
    months = made.map_batch(60, source=many)
    day = part(replace(made.with_values(months, lambda tec: tec + 3), source=one), START + 1200, START + 1224)
    held = [months] if shared else [part(months, START, START + 1200), part(months, START + 1224, START + 1440)]
    history = Memory([*held, day]).timeline(None, START + 1400, START + 1400).known_at(START + 1400)
    assert history.sources[0] == many
    assert history.uncertain_tec is None
    assert np.array_equal(history.tec[-150:], months.rows.value[1251:1401])


@pytest.mark.parametrize(("noise", "overlap", "found"), [(0.02, 200, 0.028), (0.15, 200, 0.15), (0.02, 0, 0.08)])
def test_a_real_time_products_noise_is_measured_as_the_overlap_grows(noise, overlap, found):
    code = made.map_batch(20)
    noisy = made.with_values(code, lambda tec: (tec + 2) * np.exp(np.random.default_rng(0).normal(0, noise, tec.shape)))
    upc = part(replace(noisy, source="upc-realtime"), START + 401 - overlap, START + 420)
    timeline = Memory([part(code, START, START + 400), upc]).timeline(None, START, START + 420)
    uncertain_tec = timeline.known_at(START + 420).uncertain_tec
    assert uncertain_tec.noise.size.mean() == pytest.approx(found, rel=0.15)
    assert uncertain_tec.cells.sum() == 20 * 208
    assert uncertain_tec.uncalibrated == ("" if overlap else "UPC real-time")
