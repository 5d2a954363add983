"""Our fit of one real release beside pyELQ's. It needs `pip install ".[peers]"`."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lab import Lab
from benchmarks.leaks.metec import DATA, SITE, replayed, true_leaks
from benchmarks.pages import table
from dkf_seek_ros.scenario import load_scenario
from dkf_seek_ros.scenario.loading import load_site

RELEASE = "release_00.csv"  # the first
ITERATIONS, BURN_IN = 2000, 1000
TURBULENCE = 15.0, 5.0  # degrees, sideways and upward; the logs do not say, so these are about our plume's


def against_pyelq(_lab: Lab) -> str:
    """Tabulate the CPU time and the errors of both fits."""
    true, rows, seconds = true_leaks()[RELEASE], [], []
    for name, fit in (("Ours, with reading the log", _ours), (f"pyELQ, {ITERATIONS:,} iterations", _pyelq)):
        started = time.process_time()
        with threadpool_limits(1):
            position, rate = fit()
        seconds.append(time.process_time() - started)
        errors = f"{math.dist(position, (true.x, true.y)):.1f}", f"{rate / true.rate:.2f}"
        rows.append([name, f"{seconds[-1]:.2f}", f"{seconds[-1] / seconds[0]:.0f}", *errors])
    return table(
        ["Fit", "CPU seconds", "Against ours", "Strongest leak is off by, m", "Total rate / true"], rows
    )


def _ours() -> tuple[tuple[float, float], float]:
    """Return the strongest leak's position in metres, and the total rate in kg/h."""
    leaks = replayed(DATA / RELEASE)
    strongest = max(leaks, key=lambda leak: leak.rate)
    return (strongest.x, strongest.y), sum(leak.rate for leak in leaks)


def _pyelq() -> tuple[tuple[float, float], float]:
    """Return the same as `_ours`, as medians over pyELQ's samples after the burn-in."""
    np.random.seed(0)
    model = _model()
    model.n_iter = ITERATIONS
    for stage in (model.initialise, model.to_mcmc, model.run_mcmc, model.from_mcmc):
        stage()
    sources = model.components["source"]
    rates, positions = np.nan_to_num(sources.emission_rate[:, BURN_IN:]), sources.all_source_locations
    strongest = rates.argmax(axis=0), np.arange(BURN_IN, ITERATIONS)
    x, y = (float(np.nanmedian(axis[strongest])) for axis in (positions.east, positions.north))
    return (x, y), float(np.median(rates.sum(axis=0)))


def _model() -> Any:
    """Build pyELQ's model of the release, with our site's limits and heights."""
    import pandas as pd
    from pyelq.component.background import SpatioTemporalBackground
    from pyelq.component.offset import PerSensor
    from pyelq.component.source_model import Normal
    from pyelq.coordinate_system import ENU
    from pyelq.dispersion_model.gaussian_plume import GaussianPlume
    from pyelq.gas_species import CH4
    from pyelq.meteorology.meteorology import Meteorology, MeteorologyGroup
    from pyelq.model import ELQModel
    from pyelq.sensor.sensor import Sensor, SensorGroup
    from pyelq.source_map import SourceMap

    site = load_site(load_scenario(SITE))
    plume, (left, right, bottom, top) = site.scenario.plume, site.grid.extent

    def point(*position: float) -> Any:
        location = ENU(ref_latitude=0, ref_longitude=0, ref_altitude=0)
        location.from_array(np.array([position]))
        return location

    sensors, weather = SensorGroup(), MeteorologyGroup()
    for name, rows in pd.read_csv(DATA / RELEASE).groupby("robot"):
        sensor, air = Sensor(), Meteorology()
        sensor.label = air.label = name
        sensor.time = air.time = pd.to_datetime(rows.time, unit="s").array
        sensor.location = point(rows.x.iloc[0], rows.y.iloc[0], plume.sensor_height).to_lla()
        sensor.concentration = rows.concentration.to_numpy()
        air.u_component, air.v_component = rows.wind_x.to_numpy(), rows.wind_y.to_numpy()
        air.calculate_wind_speed_from_uv()
        air.calculate_wind_direction_from_uv()
        air.temperature, air.pressure, air.wind_turbulence_horizontal, air.wind_turbulence_vertical = (
            np.full(len(rows), value) for value in (plume.temperature, plume.pressure / 1000, *TURBULENCE)
        )
        sensors.add_sensor(sensor)
        weather.add_object(air)

    start, sources = SourceMap(), Normal()
    start.location = point((left + right) / 2, (bottom + top) / 2, plume.leak_height)
    sources.dispersion_model, sources.reversible_jump = GaussianPlume(source_map=start), True
    sources.site_limits = np.array([[left, right], [bottom, top], [0, 2 * plume.leak_height]])
    sources.emission_rate_mean, sources.initial_precision = np.zeros(1), np.array([5.0**-2])
    sources.rate_num_sources = 1.0
    background, offsets = SpatioTemporalBackground(), PerSensor()
    background.mean_bg, offsets.initial_precision = 2.0, 0.3**-2  # ppm; these sensors differ by that much
    return ELQModel(sensors, weather, CH4(), background, sources, offset_model=offsets)
