"""From an hour and a bundle to the public map, and what can be asked of maps."""
