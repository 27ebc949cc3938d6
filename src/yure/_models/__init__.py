"""Structural models and their files."""
