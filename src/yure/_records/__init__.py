"""Records: reading, units and preparation."""
