"""`sweep`: one design for every combination of some keys' values."""
