"""Leave-one-station-out: the one way in which a model is scored, by `streetair evaluate` and the trainer alike."""
