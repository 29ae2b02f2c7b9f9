"""Errors, units, tensors, threads, compilation, progress and child processes. Nothing here knows of finite elements."""
