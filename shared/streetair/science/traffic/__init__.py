"""How congested each street is in each hour, from frames or from counters."""
