"""Runs a whole city on one machine, each service as its own process."""
