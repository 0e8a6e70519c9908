from unittest.mock import MagicMock

from streetair.inputs.folder.city_folder import CityFolder
from streetair_services.publisher.geometry import GeometryPublisher


def test_a_samplers_file_that_cannot_be_read_does_not_keep_the_publisher_from_starting(town, tmp_path):
    path, set_aside = town.copy(tmp_path / "town"), []
    (path / "samplers").mkdir()
    (path / "samplers/may.csv").write_text("")
    GeometryPublisher(MagicMock(), CityFolder(path, set_aside=set_aside.append), [])
    assert len(set_aside) == 1 and "may.csv: it is empty" in str(set_aside[0])
