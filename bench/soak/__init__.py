"""Two replicas on Redis, under kills and faults: `python -m bench.soak`."""
