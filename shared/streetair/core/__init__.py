"""The values that every other package speaks of: hours, pollutants, the city, readings and observations."""
