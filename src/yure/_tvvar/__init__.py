"""Frequency, damping and shape at every instant, from the response alone: time-varying autoregression."""
