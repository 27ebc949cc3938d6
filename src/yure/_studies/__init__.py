"""The papers' numerical experiments. Each module here lists its own in ``STUDIES``."""
