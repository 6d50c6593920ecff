"""The link file: what the user asks for."""
