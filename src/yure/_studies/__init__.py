"""The papers' numerical experiments, and the demos."""
