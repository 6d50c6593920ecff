"""Registers and delays."""

from amaranth import Module, Signal, Value


def register(m: Module, value: Value, name: str) -> Signal:
    held = Signal(value.shape(), name=name, reset_less=True)
    m.d.sync += held.eq(value)
    return held


def delay(m: Module, value: Value, clocks: int, name: str) -> Value:
    for _ in range(clocks):
        value = register(m, value, name)
    return value


def valid_line(m: Module, valid: Value, clocks: int) -> Value:
    from amaranth import Cat

    line = Signal(clocks, name="valid")
    m.d.sync += line.eq(Cat(valid, line))
    return Cat(valid, line)
