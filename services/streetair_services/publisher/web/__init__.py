"""The web map and the read-only HTTP API. Both see only the map history."""
