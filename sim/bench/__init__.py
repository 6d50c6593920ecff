"""The regression that holds hardware to its bit-true model."""
