"""Land-use regression: the lasting pattern of a city, learned across cities and adjusted by its own samplers."""
