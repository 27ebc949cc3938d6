"""Operational and experimental modal analysis: subspace, spectral and decay methods, and the choice of modes."""
