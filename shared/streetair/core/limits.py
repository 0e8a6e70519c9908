"""How large an input may be. Each limit is far above any real one, and is checked before the work starts."""

MB = 1 << 20

TABLE_BYTES = 128 * MB  # after decompression
TABLE_LINES = 4_000_000
TABLE_CELLS = 40_000_000
ID_CHARACTERS = 100
GEOMETRY_BYTES = 1024 * MB
REPLY_BYTES = 128 * MB
PICTURE_BYTES = 48 * MB
PICTURE_PIXELS = 48_000_000
GRAPH_VERTICES = 1_000_000
CITY_WIDTH_M = 200_000
FARTHEST_POINT_M = 15_000  # from the streets, for a station and for any point that is asked about
EVENT_BYTES = 32 * MB
