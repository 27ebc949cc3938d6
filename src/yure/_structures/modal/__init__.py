"""A few modes under base motion."""
