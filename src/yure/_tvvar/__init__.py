"""Tracking frequency, damping and shape from the response alone, by time-varying vector autoregression (TV-VAR)."""
