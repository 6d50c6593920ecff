"""Files and line models become a sampled pulse and its noise."""

from tapsmith.model.channel.channel import Channel
from tapsmith.model.channel.load import load_channel
from tapsmith.model.channel.response import Response

__all__ = ["Channel", "Response", "load_channel"]
