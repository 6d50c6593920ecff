"""The forward filter as adders and multipliers, in numbers: to build it, and to cost it."""
