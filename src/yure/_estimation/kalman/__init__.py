"""The Kalman filters estimate a structure's motion and its unknown parameters together, as one augmented state."""
