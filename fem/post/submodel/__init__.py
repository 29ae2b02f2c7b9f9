"""A submodel of higher order on the cells round one place of a result. It shows how wrong the stress is there."""
