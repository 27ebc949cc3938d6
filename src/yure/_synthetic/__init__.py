"""Simulated excitations and records, for the demo, the studies and the tests."""
