"""A city: its streets, stations and surroundings as arrays, and the folder they are read from."""
