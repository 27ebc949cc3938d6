"""One spring in a cyclic test."""
