"""How pollution is emitted along streets and spreads from them. Arrays in, arrays out."""
