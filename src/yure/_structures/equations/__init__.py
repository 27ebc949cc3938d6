"""A model that a user has written as equations in Python."""
