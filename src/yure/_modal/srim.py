"""System realisation using the information matrix (SRIM, Juang 1997), for any number of measured inputs.

What remains of the outputs' lagged products once the inputs' share is removed spans the observability matrix. With no
input at all this realises a free decay.
"""

import numpy as np

from yure._modal.hankel import cholesky_factor, hankel_products
from yure._modal.multirate import Stage
from yure._modal.realisation import Pencil, Realisation, upper_orders

# The highest order tried for one output, which has room for 16 modes in a stage.
_USUAL_ORDER = 32


def default_rows(samples: int, outputs: int, inputs: int) -> int:
    """Choose the block rows: fewer for many outputs, and few enough that the inputs cannot explain everything."""
    return max(min(max(160 // outputs, 16), 60, samples // (2 * inputs + 4)), 3)


def realise(stage: Stage, rows: int | None = None, order: int | None = None) -> Realisation | None:
    """Realise the stage by SRIM, up to `order` if that is given. Give None if there is no room for one mode."""
    (samples, outputs), inputs = stage.outputs.shape, stage.inputs.shape[1]
    rows = rows or default_rows(samples, outputs, inputs)
    products = hankel_products(np.hstack([stage.inputs, stage.outputs]), rows)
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
    total = Pencil(now, basis.T @ observability[outputs:], stage.mixing.T @ observability[:outputs])
    return Realisation(total, None, stage.dt, stage.usable_band, orders)
