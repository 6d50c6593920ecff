"""Devices: synthesis, place and route, boards."""
