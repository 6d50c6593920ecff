"""The floating-point reference."""
