import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.maps.fields import draw
from streetair.maps.public import public_map
from streetair.science.models import MODELS
from streetair.science.training.bundle import Bundle
from streetair.science.training.fitting import train


def test_equal_training_gives_an_equal_version_and_a_loaded_bundle_draws_the_same(town):
    data, version = train(MODELS["fusion"], town.train.take(slice(None))).dump()
    assert version == town.version
    assert draw(town.hours[8], *Bundle.load(data)) == draw(town.hours[8], town.bundle, version)


def test_accuracy_is_of_the_last_quarter_and_of_models_that_never_saw_the_station(town):
    accuracy = town.bundle.accuracy
    assert (accuracy.hours, accuracy.until) == (24, town.train_days.hours()[-1])
    assert accuracy.ratio_to_average < 0.7
    assert all(station not in fold.fitted for station, fold in enumerate(town.bundle.folds))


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
    stored = Path(__file__).parents[2] / "compatibility/v1"
    printed = subprocess.run([sys.executable, "-c", code, stored], capture_output=True, text=True).stdout
    assert sorted(printed.split()) == ["ensemble", "fusion"]
