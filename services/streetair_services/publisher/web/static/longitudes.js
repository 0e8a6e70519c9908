// The API's longitudes jump from 180 to -180. The page's run on past them, so that a city there stays in one piece.

export const unwrap = (lon, around) => lon + 360 * Math.round((around - lon) / 360);

export const wrap = (lon) => unwrap(lon, 0);
