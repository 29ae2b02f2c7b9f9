"""Writes docs/reference/verification.md from the suite, or checks it: `python -m benchmarks.page [NAME]...`."""
