"""A simulated city, whose whole field is known: for the demo, and for tests that need a truth."""
