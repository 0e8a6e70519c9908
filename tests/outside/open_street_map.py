"""Nominatim and Overpass, for a town of sixteen junctions, one building and one park."""

import shapely

BOX = 2.32, 48.85, 2.34, 48.87


def ways(points, *members):
    nodes = [{"type": "node", "id": n, "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(points, 1)]
    return {
        "elements": nodes
        + [{"type": "way", "id": n, "nodes": ids, "tags": tags} for n, (ids, tags) in enumerate(members, 1)]
    }


def square(size, tags, corner=(2.325, 48.855)):
    corners = [(corner[0] + size * x, corner[1] + size * y) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return ways(corners, ([1, 2, 3, 4, 1], tags))


class OpenStreetMap:
    def __init__(self, corner=BOX[:2], country="fr"):
        self.corner, self.country = corner, country
        self.outline = shapely.box(*corner, corner[0] + 0.02, corner[1] + 0.02)
        self.failures = {}  # Overpass's reply to a query with that word in it

    def __call__(self, asked):
        if not asked.headers["User-Agent"].startswith("streetair/"):
            return 403, "Name your application"
        if asked.path.endswith("/status"):
            return "Connected as: 1\nTime: now\nEndpoint: none\nRate limit: 2\n2 slots available now.\n"
        return self.overpass(asked.query["data"]) if "data" in asked.query else self.nominatim(asked)

    def nominatim(self, asked):
        west, south = self.corner
        place = {"importance": 0.8, "lon": str(west + 0.01), "lat": str(south + 0.01)}
        if asked.query.get("addressdetails") == "1":
            place["address"] = {"country_code": self.country}
        if asked.path.endswith("/reverse"):
            return place
        point = place | {"importance": 0.9, "geojson": {"type": "Point", "coordinates": [west, south]}}
        outlined = place | {"geojson": shapely.geometry.mapping(self.outline)}
        return [] if "Atlantis" in asked.query["q"] else [point, outlined]

    def overpass(self, query):
        west, south = self.corner
        if failed := [reply for word, reply in self.failures.items() if word in query]:
            return failed[0]
        if "highway" in query:
            grid = [(west + 0.002 + 0.004 * x, south + 0.002 + 0.004 * y) for y in range(4) for x in range(4)]
            rows = [[4 * y + x + 1 for x in range(4)] for y in range(4)]
            lines = rows + [list(column) for column in zip(*rows, strict=True)]
            return ways(grid, *((ids, {"highway": "primary", "name": f"Rue {ids[0]}"}) for ids in lines))
        size, tags = (0.0005, {"building": "yes"}) if "building" in query else (0.003, {"leisure": "park"})
        return square(size, tags, (west + 0.005, south + 0.005))
