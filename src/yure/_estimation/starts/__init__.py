"""What searches for starting values are built from, and the search that serves any model."""
