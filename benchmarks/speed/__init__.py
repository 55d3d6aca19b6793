"""The engine's speed and memory, beside the peers: `python -m benchmarks.speed`."""
