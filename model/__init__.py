"""Numbers: channels, the floating-point reference, bit-true stages, link and design files."""
