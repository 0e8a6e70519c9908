import gc
import subprocess
import sys
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.maps.fields import draw
from streetair.maps.public import public_map
from streetair.science.models import MODELS, Model, Prediction
from streetair.science.training.bundle import Bundle
from streetair.science.training.fitting import screening_hours, split, train


def test_equal_training_gives_an_equal_version_and_a_loaded_bundle_draws_the_same(town):
    data, version = train(MODELS["fusion"], town.train.take(slice(None))).dump()
    assert version == town.version
    assert draw(town.hours[8], *Bundle.load(data)) == draw(town.hours[8], town.bundle, version)


def test_a_bundle_that_has_been_replaced_is_freed_at_once(town):
    bundle, version = Bundle.load(town.bundle.dump()[0])
    gc.disable()
    try:
        draw(town.hours[8], bundle, version)
        parts = [weakref.ref(part) for part in (bundle.city, bundle.model)]
        del bundle
        assert [part() for part in parts] == [None, None]
    finally:
        gc.enable()


def test_accuracy_is_of_the_last_quarter_and_of_models_that_never_saw_the_station(town):
    accuracy = town.bundle.accuracy
    assert (accuracy.hours, accuracy.until) == (24, town.train_days.hours()[-1])
    assert accuracy.ratio_to_average < 0.7
    assert all(station not in fold.fitted for station, fold in enumerate(town.bundle.folds))


def test_the_last_quarter_is_of_the_hours_with_readings(town):
    gaps = np.ones((96, 12), bool)
    gaps[:40, 0] = gaps[50:90, 0] = False
    history = replace(town.train, measured=np.where(gaps, np.nan, 20))
    assert [len(part) for part in split(history)] == [70, 26]
    assert [len(part) for part in split(history.take(slice(3)))] == [3, 0]


def test_screening_is_fitted_to_the_scored_hours_only_if_the_earlier_ones_are_too_few(town):
    def is_of_the_earlier(hours):
        earlier = replace(town.train, measured=np.tile([20, np.nan], (hours, 6)))
        return screening_hours(earlier, town.test) is earlier

    assert is_of_the_earlier(200) and not is_of_the_earlier(72)


class RemembersItsHours(Model):
    """It gives the other stations' mean, and 1000 more in an hour that it was fitted to."""

    name = "remembers"

    def __init__(self, hours):
        self.hours = hours

    @classmethod
    def fit(cls, observations):
        return cls(observations.conditions.hours)

    def predict(self, observations, sites):
        values = np.nanmean(observations.measured, axis=1) + 1000 * np.isin(
            observations.conditions.hours, self.hours
        )
        return Prediction(np.repeat(values[:, None], len(sites.xy), axis=1))


def test_the_published_accuracy_is_of_hours_that_no_fold_was_fitted_to(town):
    assert train(RemembersItsHours, town.train).accuracy.ratio_to_average == pytest.approx(1, abs=0.05)


def test_a_flagged_reading_teaches_the_model_no_more_than_a_missing_one(town):
    def with_station_3_at(value):
        measured = town.train.measured.copy()
        measured[30:50, 3] = value
        model = train(MODELS["fusion"], replace(town.train, measured=measured)).model
        return model.predict(town.test, town.test.city.station_sites).values

    assert with_station_3_at(3000) == pytest.approx(with_station_3_at(np.nan), rel=1e-6)


def test_one_faulty_reading_hardly_moves_the_published_accuracy(town):
    no2 = town.train.measured.copy()
    no2[-5, 3] = 900
    accuracy = train(MODELS["fusion"], replace(town.train, measured=no2)).accuracy
    assert accuracy.rmse == pytest.approx(town.bundle.accuracy.rmse, rel=0.1)
    assert accuracy.ratio_to_average == pytest.approx(town.bundle.accuracy.ratio_to_average, rel=0.1)


def test_one_station_trains_a_bundle_with_no_accuracy(town):
    bundle = train(MODELS["fusion"], town.train.without(range(1, 12)))
    field = draw(town.hours[8], bundle, "v")
    assert field.accuracy is None and np.isfinite(np.frombuffer(field.values, "<f4")).all()


def test_with_the_papers_filter_other_streets_are_null(town):
    bundle = train(MODELS["source"], town.train, paper_filter=True)
    hourly = public_map(draw(town.hours[8], bundle, "v"), town.config, town.folder.city, NO2)
    assert [value is not None for value in hourly.values] == bundle.city.vertex_mask.tolist()
    assert None in hourly.values


def test_readings_that_are_all_impossible_train_nothing(town):
    with pytest.raises(InputError, match="looks faulty"):
        train(MODELS["fusion"], replace(town.train, measured=town.train.measured + 5000))


def test_the_reconstructor_draws_with_numpy_and_scipy_alone():
    code = """
import sys, pathlib, streetair_services.reconstructor as service
from streetair.science.training.bundle import Bundle
stored = pathlib.Path(sys.argv[1])
for bundle in stored.glob("*.zip"):
    hour = service.HOURS.decode((stored / "streetair.hours.v1.json").read_bytes())
    print(service.draw(hour, *Bundle.load(bundle.read_bytes())).model)
print(*{"sklearn", "pandas", "shapely", "pyproj", "PIL", "matplotlib"} & set(sys.modules))
"""
    stored = Path(__file__).parents[3] / "compatibility/v1"
    printed = subprocess.run([sys.executable, "-c", code, stored], capture_output=True, text=True).stdout
    assert sorted(printed.split()) == ["ensemble", "fusion"]
