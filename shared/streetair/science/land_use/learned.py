"""The land-use prior. benchmarks/learn_prior.py writes it, and docs/samplers.md credits its data."""

# What a unit of each predictor adds to √c, as a share of the city's mean √c.
WEIGHTS = (
    0.0564,  # traffic_in_sight
    0.0471,  # through_traffic_in_sight
    0.0311,  # traffic_60_m
    0.0757,  # junction
    0.0290,  # canyon
    0.0287,  # traffic_400_m
    0.1327,  # main_roads_1200_m
    0.0387,  # traffic_4_km
    0.1386,  # buildings_150_m
    0.0602,  # centre
)
# Each predictor's usual standard deviation within a city.
SPREADS = (
    0.4218,  # traffic_in_sight
    0.6935,  # through_traffic_in_sight
    0.6760,  # traffic_60_m
    0.1783,  # junction
    0.3452,  # canyon
    0.4155,  # traffic_400_m
    0.1134,  # main_roads_1200_m
    0.1589,  # traffic_4_km
    0.1088,  # buildings_150_m
    0.1726,  # centre
)
