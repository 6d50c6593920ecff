"""`python -m tapsmith`."""

from tapsmith.cli import program

if __name__ == "__main__":
    raise SystemExit(program())
