"""A simply supported beam under a moving vehicle."""
