"""Measuring tools, run from a checkout: `python -m bench` and `python -m bench.soak`."""
