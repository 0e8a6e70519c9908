"""The city folder: finding its files, building the city from them, and turning them into events."""
