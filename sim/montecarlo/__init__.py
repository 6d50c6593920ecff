"""Error rates by counting: random symbols through the channel, the noise and a model."""
