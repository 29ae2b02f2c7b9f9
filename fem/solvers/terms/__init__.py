"""The terms whose sum is the residual of the global system, one a file."""
