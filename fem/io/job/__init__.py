"""Job files: a whole analysis in TOML. docs/jobs.md is their reference."""
