"""All that comes from outside: the city folder, its files, live sources and traffic frames."""
