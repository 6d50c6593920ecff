"""The pieces of the feedback loops: slicers, tap chains, speculation and look-ahead."""
