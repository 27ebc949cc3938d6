"""Estimators of a model's parameters."""
