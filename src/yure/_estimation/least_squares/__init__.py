"""Nonlinear least squares on the prediction error, which all estimators and all searches for starts share."""
