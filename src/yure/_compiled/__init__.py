"""The compute core: compilation, packed arithmetic and the lane kernel protocol."""
