"""These are the bootstrap particle filter (Monte Carlo filter, "mcf") and the Rao-Blackwellised one ("hybrid").

`filter` runs one pass over a record. `iteration` repeats it for constant parameters, and `tracker` lets them move. The
compiled pass is `sweep`, built from `system_noise`, one of `bootstrap_step`, `kalman_step` and `pooled_step`,
`weights`, `resampling` and `smoother`.
"""
