"""Error rates of a bit-true design without counting them, down to 1e-15 and beyond."""
