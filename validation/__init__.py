"""The papers' figures beside ours. `python -m validation` rewrites docs/validation.md."""
