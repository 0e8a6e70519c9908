"""Each layer of a city from each kind of file."""

import gzip
import zipfile
from xml.sax.saxutils import quoteattr

import geopandas
import numpy as np
import osmnx
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from networkx import MultiDiGraph

from streetair.core import limits
from streetair.core.city import land
from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.geography import geojson, layers
from streetair.inputs.geography.streets import read_streets
from tests.streetair.inputs.folder.towns import CONFIG, STREETS, collection, degrees, folder, write
from tests.streetair.inputs.readers.damage import damaged_bytes

WAYS = [
    (shapely.LineString(degrees((0, 0), (100, 0), (300, 0))), {"highway": "primary", "name": "Rue Éluard"}),
    (shapely.LineString(degrees((100, 0), (100, 80))), {"highway": "service", "lanes": 1, "oneway": -1}),
]
POINTS = [
    (shapely.Point(2.351, 48.851), {"station": "001", "name": "Opéra", "kind": "Traffic", "lat": 0}),
    (shapely.Point(2.349, 48.849), {"station": "B"}),
]


def square(x, y, side):
    return shapely.Polygon(degrees((x, y), (x + side, y), (x + side, y + side), (x, y + side)))


def frame(features, crs="EPSG:2154"):
    shapes, tags = zip(*features, strict=True)
    return geopandas.GeoDataFrame(list(tags), geometry=list(shapes), crs="EPSG:4326").to_crs(crs)


def osm_xml(features, more=""):
    """With the ways before their nodes, as Overpass gives them, and the negative ids of an editor."""
    nodes, elements = {}, []
    for number, (shape, tags) in enumerate(features, 1):
        inside = "".join(f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in tags.items())
        if shape.geom_type == "Point":
            elements.append(f'<node id="{number}" lon="{shape.x}" lat="{shape.y}">{inside}</node>')
            continue
        refs = [nodes.setdefault(tuple(p), -1 - len(nodes)) for p in shapely.get_coordinates(shape).tolist()]
        inside += "".join(f'<nd ref="{ref}"/>' for ref in refs)
        elements.append(f'<way id="{number}">{inside}</way>')
    elements += [f'<node id="{ref}" lon="{lon}" lat="{lat}"/>' for (lon, lat), ref in nodes.items()]
    return "\n".join(['<osm version="0.6">', *elements, more, "</osm>"])


def save(path, features, crs="EPSG:2154", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    if ".osm" in path.suffixes:
        text = osm_xml(features).encode()
        return write(path, gzip.compress(text) if path.suffix == ".gz" else text)
    if path.suffix != ".zip":
        frame(features, crs).to_file(path, **options)
        return path
    parts = save(path.parent / "unzipped/Export 1.shp", features, crs).parent
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in list(parts.iterdir()):
            archive.write(part, f"data/{part.name}")
            archive.writestr(f"__MACOSX/data/._{part.name}", "")
            part.unlink()
    return path


def refusal(path):
    with pytest.raises(InputError) as caught:
        _ = CityFolder(path).city
    assert "\n" not in str(caught.value)
    return str(caught.value).removeprefix(f"{path}/")


@pytest.fixture
def bare(tmp_path):
    return folder(tmp_path / "a town", {"streets.geojson": None})


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".zip", ".osm", ".osm.gz", ".geojson"])
def test_a_whole_city(tmp_path, ending):
    write(tmp_path / "city.toml", CONFIG)
    spaces = [(square(150, 20, 50), {"leisure": "park"}), (square(220, 20, 50), {"natural": "water"})]
    for stem, features in {
        "streets": WAYS,
        "stations": POINTS,
        "buildings": [(square(20, 20, 40), {"building": "yes"})],
        "open_spaces": spaces,
        "traffic/volumes": [(WAYS[0][0], {"AADT": 9000})],
        "traffic/counters": [(shapely.Point(2.35, 48.85), {"counter": 7})],
    }.items():
        save(tmp_path / f"{stem}{ending}", features)
    said = []
    town = CityFolder(tmp_path, said.append)
    city, streets = town.city, town.graph
    assert streets.length_m == pytest.approx([100, 200, 80], abs=0.01)
    assert (streets.vertex_count, streets.names) == (4, ("Rue Éluard", "Rue Éluard", ""))
    assert (streets.lanes.tolist(), streets.edges[2, 1]) == ([4, 4, 1], streets.edges[0, 1])
    assert (city.stations.ids, city.stations.names) == (("001", "B"), ("Opéra", "B"))
    assert (city.stations.kinds, city.counters.ids, said) == (("traffic", ""), ("7",), [])
    assert city.stations.lonlat == pytest.approx(np.array([(2.351, 48.851), (2.349, 48.849)]), abs=1e-7)
    assert city.volumes == pytest.approx([9000, 9000, np.nan], nan_ok=True)
    covers = city.land.at(*streets.projection.to_xy(degrees((40, 40), (170, 40), (80, 40))).T)
    assert covers.tolist() == [land.BUILDING, land.OPEN, land.OTHER]
    assert [kind for _, kind in layers.read_open_spaces(town.open_spaces_path)] == ["park", "water"]


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3035", "EPSG:27572", "+proj=utm +zone=31 +datum=WGS84 +units=us-ft"]
)
def test_any_declared_coordinate_system(tmp_path, crs):
    streets = read_streets(save(tmp_path / "s.gpkg", WAYS, crs))
    assert streets.projection.to_lonlat(streets.xy[0]) == pytest.approx(degrees((0, 0)), abs=1e-6)


def test_lengths_in_feet_are_not_taken_for_metres(tmp_path):
    path = save(
        tmp_path / "s.shp", [(WAYS[0][0], {"LENGTH": 984})], "+proj=utm +zone=31 +datum=WGS84 +units=us-ft"
    )
    assert read_streets(path).length_m == pytest.approx([300], abs=0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_that_does_not_name_its_encoding(tmp_path, encoding):
    path = save(tmp_path / "s.shp", WAYS, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert read_streets(path).names[0] == "Rue Éluard"


@pytest.mark.parametrize("ending", [".shx", ".dbf", ".prj"])
def test_a_missing_side_file_is_named(bare, ending):
    save(bare / "streets.shp", WAYS).with_suffix(ending).unlink()
    assert refusal(bare).startswith(f"streets.shp: streets{ending}, which holds")
    with zipfile.ZipFile(bare / "streets.zip", "w") as archive:
        for part in bare.glob("streets.[sdp]*"):
            archive.write(part, part.name)
            part.unlink()
    assert refusal(bare).startswith(f"streets.zip: streets{ending}, which holds")


@pytest.mark.parametrize("ending", [".shp", ".shx", ".dbf", ".prj"])
def test_a_shapefile_that_is_cut_short(bare, ending):
    part = save(bare / "streets.shp", WAYS).with_suffix(ending)
    part.write_bytes(part.read_bytes()[:-8])
    assert refusal(bare).startswith("streets.shp: ")


def test_side_files_count_in_the_cache(bare, tmp_path):
    save(bare / "streets.shp", WAYS)
    assert CityFolder(bare).city.graph.names[0] == "Rue Éluard"
    other = save(tmp_path / "other.shp", [(shape, {"name": "Quai"}) for shape, _ in WAYS])
    other.with_suffix(".dbf").replace(bare / "streets.dbf")
    assert CityFolder(bare).city.graph.names[0] == CityFolder(bare).graph.names[0] == "Quai"


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_geopackage_with_no_coordinate_system(bare):
    frame(WAYS).set_crs(None, allow_override=True).to_file(bare / "streets.gpkg")
    assert refusal(bare).startswith("streets.gpkg: it names no coordinate system")


def test_layers(bare):
    save(bare / "streets.gpkg", POINTS, layer="nodes")
    assert refusal(bare) == "streets.gpkg: it has no layer of lines (nodes: Point); export the lines"
    save(bare / "streets.gpkg", WAYS, layer="edges")
    assert CityFolder(bare).graph.edge_count == 3
    save(bare / "streets.gpkg", WAYS, layer="rails")
    assert refusal(bare) == "streets.gpkg: it has 2 layers of lines (edges, rails); save the right one alone"


def test_a_zip_is_measured_unpacked(bare, monkeypatch):
    with zipfile.ZipFile(bare / "streets.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("s.shp", bytes(2 * limits.MB))
    monkeypatch.setattr(limits, "GEOMETRY_BYTES", limits.MB)
    assert refusal(bare) == "streets.zip: over 1 MB; cut it to the city"


DEEP = '{"features": [{"geometry": {"type": "LineString", "coordinates": ' + "[" * 700 + "]" * 700 + "}}]}"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("streets.kml", "", "this kind of file is not read; save it as GraphML, GeoJSON, GeoPackage"),
        ("streets.osm.pbf", "", "this kind of file is not read"),
        ("streets.dbf", "", "it is one part of a Shapefile; put streets.shp beside it"),
        ("streets.gpkg", "{}", "not a GeoPackage"),
        ("streets.gpkg", b"SQLite format 3\0 and no more", "cannot be read"),
        ("streets.zip", "text", "cannot be read"),
        ("streets.zip", b"PK\5\6" + bytes(18), "it holds no Shapefile"),
        ("streets.osm", "<html/>", "not OSM XML (it starts with <html>)"),
        ("streets.osm", '<!DOCTYPE o [<!ENTITY a "aa">]><osm>&a;</osm>', "not OSM XML"),
        ("streets.osm", '<osm>\n<node id="1" lat="1"/></osm>', "line 2 lacks 'lon'"),
        ("streets.osm", osm_xml(WAYS).replace("<node", "<note"), "its ways come without their nodes"),
        ("streets.osm", "<osm/>", "it holds no street"),
        ("streets.geojson", DEEP, "feature 1 has no valid geometry"),
        (
            "city.toml",
            CONFIG + "credits = " + "[" * 2000 + "]" * 2000,
            "its lists or tables are nested too deeply",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_get_one_line(bare, name, content, message):
    write(bare / name, content)
    assert refusal(bare).startswith(f"{name}: {message}")


def test_an_optional_layer_of_an_unknown_kind_is_named(tmp_path):
    said = []
    assert CityFolder(folder(tmp_path, {"buildings.dxf": ""}), said.append).city.land is None
    assert len(said) == 1
    assert "buildings.dxf: this kind of file is not read" in said[0]


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([*POINTS, (None, {"station": "C"})], "feature 3: C has no valid position"),
        ([*POINTS, (POINTS[0][0], POINTS[1][1])], "feature 3: B is also on feature 2"),
        ([*POINTS, (square(0, 0, 9), {"station": "C"})], "feature 3 is not a single point"),
        ([(POINTS[0][0], {"label": "A"})], "no column 'station' among lon, lat, label"),
    ],
)
def test_bad_stations(tmp_path, features, message):
    save(folder(tmp_path, {"stations.csv": None}) / "stations.gpkg", features)
    assert refusal(tmp_path).startswith(f"stations.gpkg: {message}")


def test_station_ids_that_are_the_key_of_a_geopackage(tmp_path):
    features = [(point, {"id": 40 + n}) for n, (point, _) in enumerate(POINTS)]
    save(folder(tmp_path, {"stations.csv": None}) / "stations.gpkg", features, layer_options={"FID": "id"})
    assert CityFolder(tmp_path).stations.ids == ("40", "41")


def test_stations_among_other_osm_nodes(tmp_path):
    monitor = {"man_made": "monitoring_station"}
    nodes = [
        monitor | {"monitoring:air_quality": "yes", "ref": "FR01"},
        monitor,
        monitor | {"monitoring:water_level": "yes"},
        {"railway": "station", "station": "subway"},
    ]
    save(folder(tmp_path, {"stations.csv": None}) / "stations.osm", [(POINTS[0][0], tags) for tags in nodes])
    assert CityFolder(tmp_path).stations.ids == ("FR01", "2")


def test_osm_ways_join_at_shared_nodes_alone_and_may_be_clipped_or_deleted(tmp_path):
    lon, lat = WAYS[0][0].coords[1]
    more = f"""<node id="7" lon="{lon}" lat="48.849"/><node id="8" lon="{lon}" lat="{lat}"/>
    <node id="9" lon="{lon}" lat="48.851"/>
    <way id="8"><nd ref="7"/><nd ref="8"/><nd ref="9"/><nd ref="404"/><tag k="highway" v="motorway"/></way>
    <way id="9" action="delete"><nd ref="7"/><nd ref="-1"/><tag k="highway" v="primary"/></way>"""
    streets = read_streets(write(tmp_path / "s.osm", osm_xml(WAYS[:1], more)))
    assert streets.length_m == pytest.approx([300, 222.4], abs=0.1)
    assert streets.oneway.tolist() == [False, True]


COURTYARD = osm_xml(
    [
        (shapely.LineString(degrees((0, 0), (90, 0), (90, 90))), {}),
        (shapely.LineString(degrees((0, 0), (0, 90), (90, 90))), {}),
        (square(30, 30, 30), {}),
        (square(200, 0, 30), {"building": "no"}),
        *WAYS,
    ],
    """<relation id="1"><member type="way" ref="1"/><member type="way" ref="2"/><member type="way" ref="3"/>
    <tag k="type" v="multipolygon"/><tag k="building" v="yes"/></relation>
    <relation id="2"><member type="way" ref="404"/><tag k="type" v="multipolygon"/><tag k="building" v="yes"/>
    </relation>""",
)


def test_an_osm_building_with_a_courtyard(tmp_path):
    (building,) = layers.read_buildings(write(tmp_path / "b.osm", COURTYARD))
    assert shapely.contains_xy(building, degrees((10, 10), (45, 45))).tolist() == [True, False]


@settings(max_examples=300)
@given(content=damaged_bytes(COURTYARD.encode()), read=st.sampled_from([read_streets, layers.read_buildings]))
def test_damaged_osm_is_read_or_refused(tmp_path, content, read):
    try:
        read(write(tmp_path / "s.osm", content))
    except InputError as error:
        assert "s.osm: " in str(error)


def test_a_projected_graph_gives_the_same_streets_with_their_bends(tmp_path):
    bends, network = degrees((0, 0), (0, 50), (100, 50), (100, 0)), MultiDiGraph(crs="EPSG:4326")
    network.add_nodes_from((n, {"x": x, "y": y}) for n, (x, y) in enumerate(bends[[0, -1]].tolist()))
    network.add_edge(0, 1, geometry=shapely.LineString(bends))
    network.graph["simplified"] = True
    osmnx.save_graphml(network, tmp_path / "plain.graphml")
    osmnx.save_graphml(osmnx.project_graph(network), tmp_path / "projected.graphml")
    streets = read_streets(tmp_path / "projected.graphml")
    assert streets.id == read_streets(tmp_path / "plain.graphml").id
    assert streets.length_m == pytest.approx([200], abs=0.01)


def test_too_many_vertices_are_refused_before_the_file_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "GRAPH_VERTICES", 9)
    monkeypatch.setattr(geojson, "parse_json", None)
    with pytest.raises(InputError, match="over 9 vertices"):
        read_streets(write(tmp_path / "s.geojson", collection(*STREETS)))
