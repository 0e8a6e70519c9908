"""The Python interface, in pandas and GeoPandas. `streetair map` and `streetair evaluate` call it too."""
