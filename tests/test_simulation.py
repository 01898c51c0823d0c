import numpy as np

from tecforecast import forecasting, simulation
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.readings import Kind
from tests.support import made


def test_the_simulation_has_believable_days_seasons_latitudes_and_a_storm():
    simulated = simulation.simulation()
    tec = simulated.rows(Kind.MAPS, simulation.SOURCE).value.reshape(-1, 24, grid.NODES)
    middle, north, south = (grid.at_place(tec, lat, 10)[..., 0] for lat in (50, 70, 35))
    assert len(tec) > 15 * 30.5
    assert tec.min() > 0
    assert tec.max() < 160
    assert 10 <= middle.mean(0).argmax() <= 15
    assert middle[:, 12].mean() > 2 * middle[:, 3].mean()
    assert south.mean() > 1.3 * middle.mean() > 1.6 * north.mean()
    assert north[:30].mean() > 2 * north[160:190].mean()  # July against December
    spectrum = np.abs(np.fft.rfft(south.mean(1)[:459]))
    assert 10 + spectrum[10:].argmax() == 459 // 27
    opening = forecasting.forecast(simulated, None, simulated.opening_issue, "stankov")
    assert opening.provenance.simulated
    assert opening.kp[0] > 5
    assert (opening.tec / opening.median).min() < 0.7


def test_the_simulation_is_seeded():
    again = simulation.simulation.__wrapped__()
    assert np.array_equal(
        again.rows(Kind.MAPS, simulation.SOURCE).value, simulation.simulation().rows(Kind.MAPS, simulation.SOURCE).value
    )


def test_simulated_and_real_data_never_mix():
    real_kp_only = Memory(made.index_batches(3))
    real_tec = made.station(1)
    assert simulation.or_simulation(real_kp_only).sources(Kind.KP) == ["simulated"]
    assert simulation.or_simulation(real_tec) is real_tec
