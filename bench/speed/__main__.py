"""Runs the suite from the command line."""

from bench.harness import main

if __name__ == "__main__":
    raise SystemExit(main("speed"))
