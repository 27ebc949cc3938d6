"""Following a model's parameters through a record."""

from yure._estimators.tracking.analysis import track_model

__all__ = ["track_model"]
