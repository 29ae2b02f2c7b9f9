"""Job files: a whole analysis in TOML. docs/how-to/jobs.md is their reference."""
