"""Statistics on plain arrays: modes and their pairing, covariances, and tests of residuals."""
