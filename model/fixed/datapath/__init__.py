"""Filters, loops and trellises as adders and multipliers, in numbers: to build, and to cost."""
