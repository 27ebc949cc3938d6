"""The prediction-error method (Furukawa 1999, §2.3.2)."""
