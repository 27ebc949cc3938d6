"""Particle filters: the Monte Carlo filter of Harada and Sato, and the hybrid with a Kalman filter per particle.

`filter` runs one pass over a record. `iteration` repeats it for constant parameters, and `tracker` lets them move.
The compiled pass is `sweep`, built from `system_noise`, one of `bootstrap_step`, `kalman_step` and `pooled_step`,
`weights` and `smoother`.
"""
