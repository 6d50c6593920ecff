"""The parts of a forward filter."""
