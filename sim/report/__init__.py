"""Plots of a design, and the page that holds them."""
