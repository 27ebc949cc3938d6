"""The Kalman family: filters whose state holds the structure's motion together with its unknown parameters."""
