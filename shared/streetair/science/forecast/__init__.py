"""Forecasts of the stations' readings, which a map's model then spreads over the streets."""
