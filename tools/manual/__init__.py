"""Builds the manual's site from README.md, docs/ and the code: `python -m tools.manual`, or `make docs`."""
