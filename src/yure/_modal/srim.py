"""System realisation using the information matrix (Juang 1997), for any number of measured inputs.

What remains of the outputs' lagged products once the inputs' share is removed spans the observability matrix.
With no input at all this realises a free decay.
"""

import numpy as np

from yure._modal.lagged import cholesky_factor, window_products
from yure._modal.multirate import Rung
from yure._modal.realisation import Moments, Realisation, upper_orders

_USUAL_ORDER = 32


def default_rows(samples: int, outputs: int, inputs: int) -> int:
    return max(min(max(160 // outputs, 16), 60, samples // (2 * inputs + 4)), 3)


def realise(rung: Rung, rows: int | None = None, order: int | None = None) -> Realisation | None:
    """`order`, if given, is the highest to try."""
    (samples, outputs), inputs = rung.outputs.shape, rung.inputs.shape[1]
    rows = rows or default_rows(samples, outputs, inputs)
    products = window_products(np.hstack([rung.inputs, rung.outputs]), rows)
    driving = np.tile(np.arange(inputs + outputs) < inputs, rows)
    information = products[np.ix_(~driving, ~driving)]
    if inputs:
        factor = cholesky_factor(products[np.ix_(driving, driving)])
        explained = np.linalg.solve(factor, products[np.ix_(driving, ~driving)])
        information -= explained.T @ explained
    room = (rows - 1) * outputs
    orders = upper_orders(min(order or min(_USUAL_ORDER + 2 * (outputs // 2), 2 * room // 3, samples // 4), room))
    if not orders:
        return None
    observability = np.linalg.eigh(information)[1][:, ::-1][:, : orders[-1]]
    basis, now = np.linalg.qr(observability[:room])
    total = Moments(now, basis.T @ observability[outputs:], rung.mixing.T @ observability[:outputs])
    return Realisation(total, None, rung.dt, rung.reach, orders)
