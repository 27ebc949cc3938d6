"""The shear building."""
