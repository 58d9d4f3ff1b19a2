"""Speed and memory. `python -m benchmarks` measures them all."""
