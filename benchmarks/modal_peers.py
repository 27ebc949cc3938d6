"""pyOMA-2 and mdof, called as their documentation shows."""

import logging
import warnings

import numpy as np


def pyoma_ssi(values, rate, rows, order, uncertainty):
    """Frequencies and damping ratios (poles, orders) of covariance SSI at every second order, NaN where refused."""
    from pyoma2.algorithms import SSI
    from pyoma2.setup import SingleSetup

    logging.disable(logging.INFO)
    setup, method = (
        SingleSetup(values, fs=rate),
        SSI(name="ssi", method="cov", br=rows, ordmax=order, step=2, calc_unc=uncertainty),
    )
    setup.add_algorithms(method)
    with warnings.catch_warnings(action="ignore"):
        setup.run_by_name("ssi")
    return method.result.Fn_poles, method.result.Xi_poles


def mdof_srim(inputs, outputs, dt, rows, order, find="AC"):
    """Frequencies and damping ratios of SRIM at one order, from the matrices that it is asked to `find`."""
    from mdof.realize import srim

    transition = srim(inputs.T, outputs.T, horizon=rows, order=order, find=find, threads=1)[0]
    roots = np.linalg.eigvals(transition).astype(complex)
    poles = np.log(roots[roots.imag > 0]) / dt
    return np.abs(poles) / (2 * np.pi), -poles.real / np.abs(poles)
