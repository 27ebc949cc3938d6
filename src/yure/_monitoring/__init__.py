"""Structural health monitoring: many records analysed on many cores, and the trends in their results."""
