"""Job files: a whole analysis in TOML.

A job's types are the subclasses of the base classes (`families`), and its keys are the parameters of their constructors
(`keys`). `tables` gathers the keys of every table, both for the reader (`arguments`) and for the reference (`schema`).
"""
