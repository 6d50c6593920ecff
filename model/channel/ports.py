"""Which ports of a network carry the signal. Ports count from 1, as in the files."""

from dataclasses import replace

import numpy as np

from tapsmith.model.channel.touchstone import Network
from tapsmith.model.common.arrays import Array
from tapsmith.model.common.errors import InputError

Ports = tuple[int, ...]

# Port 1 runs through to 2, 3 or 4.
_ORDERS = ((1, 3, 2, 4), (1, 2, 3, 4), (1, 2, 4, 3))
_FIX = "give ports = [in+, in-, out+, out-], or [in, out] for a single line"


def find_ports(network: Network) -> Ports | None:
    """The through path. Mixed-mode data with one path need no ports, and give None."""
    count = len(network.ohms)
    if network.modes:
        if sum(mode.startswith("D") for mode in network.modes) == 2:
            return None
        raise InputError(f"{network.name} holds the modes {' '.join(network.modes)}: {_FIX}")
    if count == 1:
        raise InputError(f"{network.name} has one port, so it holds no path through a channel")
    if count == 2:
        return (1, 2)
    if network.names_modes:
        raise InputError(
            f"{network.name} names mixed-mode parameters in its comments, but has no [Mixed-Mode "
            "Order]: give ports = [in, out] to pick SDD21, or all four if it is single-ended"
        )
    if count != 4:
        raise InputError(f"{network.name} has {count} ports, so choose the lane: {_FIX}")
    ports = _evident_order(network)
    if ports is None:
        raise InputError(f"{network.name} shows no clear through path at low frequency: {_FIX}")
    return ports


def doubts(network: Network, ports: Ports | None) -> list[str]:
    """Notes on a path that looks like the wrong one."""
    s = abs(differential(select(network, ports)).s)
    if s[:, 0, 1].sum() > 2 * s[:, 1, 0].sum():
        return [f"{network.name} passes more signal backwards: check the direction of its ports."]
    if not ports or network.modes or (len(ports) == 2 and network.names_modes):
        return []
    if len(ports) == 4:
        own = sorted(ports)
        order = _evident_order(select(network, tuple(own)))
        evident = order and tuple(own[place - 1] for place in order)
        if evident and _lines(evident) != _lines(ports):
            return [f"{network.name} looks like ports {list(evident)}, not {list(ports)} as given."]
    gain = _low_gains(network)
    for start, end in zip(ports[: len(ports) // 2], ports[len(ports) // 2 :], strict=True):
        reached = gain[start - 1] * (np.arange(len(gain)) != start - 1)
        if reached.max() > 2 * reached[end - 1]:
            return [
                f"In {network.name}, port {start} runs through to {reached.argmax() + 1}, "
                f"not to {end} as given."
            ]
    return []


def _lines(ports: Ports) -> set[frozenset[int]]:
    return {frozenset(ports[0::2]), frozenset(ports[1::2])}


def _low_gains(network: Network) -> Array:
    """Between each two ports at low frequency: higher up, coupling can beat the through path."""
    lowest = max(3, np.searchsorted(network.hertz, network.hertz[0] + np.ptp(network.hertz) / 100))
    gain = abs(network.s[:lowest]).max(axis=0)
    return np.asarray(np.maximum(gain, gain.T))


def _evident_order(network: Network) -> Ports | None:
    """A 4-port's order, if its through paths stand out."""
    gain = _low_gains(network)
    strengths = [min(gain[a - 1, c - 1], gain[b - 1, d - 1]) for a, b, c, d in _ORDERS]
    _, second, best = sorted(strengths)
    if best <= 2 * second:
        return None
    a, b, c, d = _ORDERS[strengths.index(best)]
    # Custom says which end of the second line lies beside port 1, unless the data deny it:
    # far-end crosstalk arrives with the signal, and near-end crosstalk does not.
    through, near, far = (network.s[:, port - 1, a - 1] for port in (c, b, d))
    if _coherence(near, through) > 0.8 and _coherence(far, through) < 0.5:
        return (a, d, c, b)
    return (a, b, c, d)


def _coherence(one: Array, other: Array) -> float:
    return float(abs(np.vdot(one, other)) / (abs(one) @ abs(other) + 1e-30))


def select(network: Network, ports: Ports | None) -> Network:
    """The 2-port or 4-port on `ports`, in that order. Other ports are taken to be matched."""
    signs = np.ones(len(ports or ()))
    if network.modes:
        rows, signs = _mode_rows(network, ports)
    else:
        rows = [port - 1 for port in ports or ()]
        if max(rows) >= len(network.ohms):
            raise InputError(
                f"ports names port {max(rows) + 1}, but {network.name} has {len(network.ohms)}"
            )
    s = network.s[:, rows][:, :, rows] * np.outer(signs, signs)
    return replace(network, s=s, ohms=network.ohms[rows], modes=())


def _mode_rows(network: Network, ports: Ports | None) -> tuple[list[int], Array]:
    """The rows of the input and output modes, and -1 for a pair that is named in reverse."""
    modes = network.modes
    if ports is None:
        return [row for row, mode in enumerate(modes) if mode.startswith("D")], np.ones(2)
    rows, signs = [], []
    for end in (ports[: len(ports) // 2], ports[len(ports) // 2 :]):
        kind = "D" if len(end) == 2 else "S"
        forward, reverse = (kind + ",".join(map(str, order)) for order in (end, end[::-1]))
        if forward not in modes and reverse not in modes:
            raise InputError(
                f"{network.name} is mixed-mode and holds {' '.join(modes)}, but not {forward}: "
                "let ports name two of its pairs, or leave ports out"
            )
        rows.append(modes.index(forward if forward in modes else reverse))
        signs.append(1 if forward in modes else -1)
    return rows, np.array(signs)


def differential(network: Network) -> Network:
    """The differential 2-port of a selected 4-port: `SDD21 = (S31 − S32 − S41 + S42)/2`."""
    if len(network.ohms) == 2:
        return network
    pairs = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])
    return replace(network, s=pairs @ network.s @ pairs.T / 2, ohms=abs(pairs) @ network.ohms)
