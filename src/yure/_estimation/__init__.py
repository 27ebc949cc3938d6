"""Estimators of a model's parameters: arrays in, estimates out."""
