"""Hourly NO2 maps of every street of a city, from a few stations, the weather and traffic."""
