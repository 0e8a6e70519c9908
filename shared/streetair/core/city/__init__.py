"""A city: its streets, stations and surroundings as arrays."""
