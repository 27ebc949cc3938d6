"""Modes from records alone: subspace, spectral and decay methods, and the choice of modes."""
