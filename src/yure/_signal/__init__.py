"""Signal processing on plain arrays: gaps, spikes, filters, resampling and spectra."""
