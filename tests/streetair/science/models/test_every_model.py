from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streetair.core import archive
from streetair.core.observations import Conditions
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.science.evaluation.folds import hold_out
from streetair.science.models import MODELS, Model, model_named, models_for
from streetair.science.models.paper_filter import filtered_city
from streetair.simulation.frames import LOAD_BREAKS

MAP_MODELS = [name for name in models_for(NO2) if not MODELS[name].benchmark_only]


def afresh(history, rows=slice(None)):
    """With nothing remembered from another test."""
    return history.take(rows)


def with_no_conditions(history):
    c = history.conditions
    return replace(
        history,
        conditions=Conditions(c.timezone, c.hours, c.weather * np.nan, c.counts * np.nan, [()] * len(c)),
    )


@pytest.fixture(scope="module")
def small(town):
    """Five stations and two days, so that the nested models are quick too."""
    return afresh(town.train, slice(48)).without([2, 4, 5, 8, 9, 10, 11])


@pytest.mark.parametrize("name", MAP_MODELS)
def test_nothing_of_the_held_out_station_reaches_its_prediction(name, small, town):
    def predicted(change):
        def changed(history):
            no2, recent = history.measured.copy(), history.recent.copy()
            no2[:, 1], recent[:, 1] = change(no2[:, 1]), change(recent[:, 1])
            return replace(afresh(history), measured=no2, recent=recent)

        p = hold_out(MODELS[name], changed(small), changed(afresh(town.test, slice(12))), [1])
        return np.array([layer[:, 1] for layer in (p.values, p.lower, p.upper) if layer is not None])

    honest = predicted(lambda z: z)
    assert np.isfinite(honest).all()
    assert np.array_equal(predicted(lambda z: np.where(z > 30, np.nan, 500 - 3 * z)), honest)


@pytest.mark.parametrize("name", MAP_MODELS)
def test_it_is_stored_without_pickle_and_survives_missing_inputs(name, small, town):
    model, hours, sites = (
        MODELS[name].fit_once(small),
        afresh(town.test, slice(6, 9)),
        small.city.vertex_sites,
    )
    loaded = archive.load(archive.dump(model).data, Model)[0]
    assert np.array_equal(loaded.predict(hours, sites).values, model.predict(hours, sites).values)
    one, none = hours.without(range(1, 12)), hours.without(range(12))
    for degraded in (one, none, with_no_conditions(hours), with_no_conditions(none)):
        values = loaded.predict(degraded, sites).values
        assert values.shape == (3, len(sites.xy)) and (values >= 0).all() and (values < 300).all()


@pytest.mark.parametrize("name", MAP_MODELS)
@pytest.mark.parametrize("stations", [1, 2])
def test_it_trains_on_almost_nothing(name, stations, town):
    bare = with_no_conditions(afresh(town.train, slice(5))).without(range(stations, 12))
    values = MODELS[name].fit(bare).predict(afresh(town.test, slice(2)), bare.city.vertex_sites).values
    assert (values >= 0).all() and (values < 300).all()


@pytest.mark.parametrize(
    ("name", "share"),
    [(name, 0.9) for name in ("source", "source-poly", "physical-fem", "physical-lsq", "pbdw")]
    + [("source-nn", 1), ("ensemble", 1), ("fusion", 0.55)],
)
def test_traffic_models_beat_the_average_at_vertices_with_no_station(name, share, town):
    city = town.train.city
    unwatched = np.setdiff1d(np.arange(city.graph.vertex_count), city.station_sites.vertex)
    truth = town.days.no2(city.graph.xy[unwatched])[len(town.train) :]

    def error(name):
        values = MODELS[name].fit_once(town.train).predict(town.test, city.vertex_sites).values
        return np.sqrt(np.mean((values[:, unwatched] - truth) ** 2))

    assert error(name) < share * error("average")


@pytest.mark.parametrize("name", ["physical-pca", "physical-laplacian"])
def test_the_reduced_models_beat_it_where_jams_pollute_whole_districts(name, town):
    """They smooth over 400 m and more, so they cannot see the simulated city's street-by-street contrast."""
    graph, days = town.train.city.graph, town.days
    is_main = np.array([street.tags["highway"] != "residential" for street in days.town.streets])
    jams = is_main * np.digitize(days.load, LOAD_BREAKS)
    near = np.exp(-0.5 * (cdist(graph.xy[graph.edges].mean(axis=1), graph.xy) / 600) ** 2)
    truth, at = 20 + 100 * jams @ (near / near.sum(axis=0)), town.train.city.station_sites.vertex
    before, after = np.split(truth, [len(town.train)])

    def error(name):
        model = MODELS[name].fit(replace(town.train, measured=before[:, at]))
        values = model.predict(replace(town.test, measured=after[:, at]), town.test.city.vertex_sites).values
        return np.sqrt(np.mean(np.delete(values - after, at, axis=1) ** 2))

    assert error(name) < 0.9 * error("average")


def test_blue_refuses_to_draw_a_map_and_says_why(town):
    with pytest.raises(InputError, match="past readings of the place"):
        model_named("blue", for_map=True)
    with pytest.raises(InputError, match="past readings of the place"):
        MODELS["blue"].fit(town.train).predict(town.test, town.test.city.vertex_sites)


def test_the_papers_filter_keeps_the_main_roads_only(town):
    kept = filtered_city(town.train)
    is_main = np.array([street.tags["highway"] != "residential" for street in town.days.town.streets])
    assert kept.edge_mask[is_main].mean() > 0.95 and not kept.vertex_mask.all()
    with pytest.raises(InputError, match="no street showed traffic"):
        filtered_city(with_no_conditions(town.train))
