"""Registers, tables and multiplexers for pipelines that run freely."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory

from tapsmith.model.datapath.clocks import pick_clocks


def register(m: Module, value: Value, name: str, shape: Any = None) -> Any:
    """`value` one clock later. Data need no reset, which would only load that net."""
    held = Signal(shape or value.shape(), name=name, reset_less=True)
    m.d.sync += held.eq(value)
    return held


def unshared(m: Module, value: Value, name: str) -> Any:
    """A `register` that is kept `apart`."""
    return apart(register(m, value, name))


def apart(held: Any) -> Any:
    """Keep the register `held` from being merged with its twins, so it can lie beside its reader.

    Amaranth has no way to mark a flip-flop, so `convert` does that by this name.
    """
    held.name += "_unshared"
    return held


def kept_wire(m: Module, value: Value, name: str) -> Value:
    """`value` on a wire that synthesis keeps. Without it, wide and slow LUTs may span it."""
    wire = Signal(value.shape(), name=name, attrs={"keep": 1})
    m.d.comb += wire.eq(value)
    return wire


def multiply(m: Module, a: Value, b: Value | int, name: str) -> Any:
    """`a * b` one clock later, for a DSP block."""
    product = register(m, a * b, name)
    # Yosys 0.71 loses the product when it packs a second register into an iCE40's block.
    product.attrs["keep"] = 1
    return product


def delayed(m: Module, value: Value, clocks: int, name: str) -> Any:
    """Data, `clocks` clocks later."""
    for clock in range(clocks):
        value = register(m, value, f"{name}_d{clock + 1}")
    return value


def valid_line(m: Module, valid: Value, clocks: int, name: str = "valid") -> Any:
    """Bit `n` is a strobe, `n` clocks later, up to `clocks`. Reset drops those on their way."""
    line = Signal(clocks, name=f"{name}_line")
    m.d.sync += line.eq(Cat(valid, line))
    return Cat(valid, line)


def delayed_valid(m: Module, valid: Value, clocks: int, name: str = "valid") -> Any:
    """The end of a `valid_line`."""
    return valid_line(m, valid, clocks, name)[-1]


def look_up(m: Module, shape: Any, words: Sequence[Any], index: Value, name: str) -> Any:
    """The constant `words[index]`, or zero past the last word, one clock later."""
    m.submodules[f"{name}_table"] = table = memory.Memory(
        shape=shape, depth=1 << len(index), init=words
    )
    port = table.read_port(domain="comb")
    m.d.comb += port.addr.eq(index)
    return register(m, port.data, name, shape)


def pick(m: Module, options: Sequence[Value], index: Value, name: str) -> Any:
    """`options[index]`, with a register after each choice of one in four."""
    for level in range(pick_clocks(len(index))):
        for bit in index[:2]:
            pairs = [options[n : n + 2] for n in range(0, len(options), 2)]
            options = [Mux(bit, pair[1], pair[0]) if pair[1:] else pair[0] for pair in pairs]
        options = [register(m, option, f"{name}{level}_{n}") for n, option in enumerate(options)]
        if len(index) > 2:
            index = register(m, index[2:], f"{name}{level}_index")
    return options[0]


def pipelined_sum(m: Module, values: list[Value], name: str) -> tuple[Value, int]:
    """The sum, and the clocks that it takes."""
    clocks = (len(values) - 1).bit_length()
    for _ in range(clocks):
        pairs = (values[n : n + 2] for n in range(0, len(values), 2))
        values = [register(m, pair[0] + pair[1] if pair[1:] else pair[0], name) for pair in pairs]
    return values[0], clocks
