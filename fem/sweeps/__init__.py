"""Sweeps and sizing: many cases of one study or job, solved on Dask. docs/how-to/sweeps.md is their reference."""
