"""From the [channel] table to a response."""

import numpy as np

from tapsmith.model.arrays import from_pairs
from tapsmith.model.channel.ports import differential, find_ports, select
from tapsmith.model.channel.pulse import Pulse, Samples
from tapsmith.model.channel.response import Branch, Response
from tapsmith.model.channel.sweep import Sweep
from tapsmith.model.channel.touchstone import read_touchstone
from tapsmith.model.errors import InputError
from tapsmith.model.link.channel import ChannelSection


def load_channel(section: ChannelSection) -> Response:
    """Read the channel's files, and apply its filters and noise."""
    notes: list[str] = []
    pulse: Pulse
    ports = loss = curve = None
    if section.file is None:
        pulse = Samples(from_pairs(section.pulse))
        if not pulse.values.any():
            raise InputError("channel.pulse is all zero")
    else:
        network = read_touchstone(section.file)
        if section.baud is None:
            raise InputError(f"{section.file} needs a symbol rate: give baud")
        ports = section.ports or find_ports(network)
        values = differential(select(network, ports)).s[:, 1, 0]
        impulse = Sweep(network.name, network.hertz, values).spectrum(section.baud, notes)
        pulse = impulse.filtered(lambda f: np.sinc(f) * np.exp(-1j * np.pi * f)).rotated()
        grid = np.linspace(0, min(2, impulse.frequencies[-1]), 201)
        gain = np.interp(np.r_[0.5, grid], impulse.frequencies, abs(impulse.values))
        losses = -20 * np.log10(np.maximum(gain, 1e-10))
        loss, curve = float(losses[0]), np.c_[grid, losses[1:]].round(4)
    share = 0 if section.snr_db is None else 10 ** (-section.snr_db / 10)
    branch = Branch(pulse=pulse, unfiltered=pulse, floor=(section.noise_rms or 0) ** 2, share=share)
    return Response(
        branches=(branch,),
        samples_per_symbol=section.samples_per_symbol,
        ports=ports,
        insertion_loss_db=loss,
        loss_curve=curve,
        notes=tuple(notes),
    )
