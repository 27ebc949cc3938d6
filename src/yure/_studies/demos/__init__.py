"""Simulated cases. Each module has ``run(seed) -> Result``."""
