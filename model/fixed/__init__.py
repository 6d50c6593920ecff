"""Bit-true arithmetic: formats, stages and word lengths."""
