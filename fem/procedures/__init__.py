"""One analysis a file, and the `Model` that offers them."""
