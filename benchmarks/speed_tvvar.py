"""The speed of the published TV-VAR's Gibbs sweep at the paper's size: 5 channels, order 2, 500 samples, one core.

Our whole sweep, with both inverse-Wishart draws, is set against one draw of the path alone by the faster of
statsmodels' two simulation smoothers, on the same data and covariances. The share of the arithmetic peak counts
only the multiply-adds that the algorithm needs, without padding. Memory is the peak of a fresh process that runs
`yure.track` for the paper's 30,000 sweeps. Growth is the time at ten times the samples.
"""

import numpy as np
from harness import ONE_THREAD, Figure, best_time, in_fresh_process, peak_flops, show
from threadpoolctl import threadpool_limits

import yure
from yure._synthetic.train_passage import Crossing, train_passage
from yure._tvvar.gibbs import Chain
from yure._tvvar.published import lagged, learned_prior
from yure._tvvar.simulation_smoother import regression

PAPER_RUN = """
import numpy as np, yure
from yure._synthetic.train_passage import Crossing, train_passage
record = train_passage(np.random.default_rng(0), Crossing(), dt=0.02)
yure.track(record.channels, dt=record.dt, published=True, chains=1)
"""


def problem(repeats):
    record = train_passage(np.random.default_rng(0), Crossing(), duration=10.04, dt=0.02)
    values = np.column_stack(list(record.channels.values()))
    observed, regressors = (np.tile(part, (repeats, 1)) for part in lagged(values / values.std(), 2))
    prior = learned_prior(observed, regressors, 40)
    return observed, regressors, prior, Chain(regression(observed, regressors), prior, np.random.default_rng(0))


def peer_seconds(observed, regressors, prior, chain):
    from statsmodels.tsa.statespace.mlemodel import MLEModel
    from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE

    identity = np.eye(len(prior.start_mean))
    model = MLEModel(observed, k_states=len(identity))
    model.ssm.initialize_known(prior.start_mean, prior.start_covariance)
    model["design"] = np.stack([np.kron(np.eye(observed.shape[1]), row) for row in regressors], axis=-1)
    model["transition"], model["selection"] = identity, identity
    model["state_cov"], model["obs_cov"] = chain.drift, chain.noise
    smoothers = {"kfs": model.simulation_smoother(SIMULATION_STATE), "cfa": model.simulation_smoother(method="cfa")}
    return {name: best_time(smoother.simulate, 15) for name, smoother in smoothers.items()}


def sweep_seconds(chain, sweeps):
    return best_time(lambda: chain.sweep(sweeps), 60) / sweeps


def default_seconds(duration):
    record = train_passage(np.random.default_rng(0), Crossing(), duration)
    return best_time(lambda: yure.track(record.channels, dt=record.dt, band=(5, 20), draws=600), 2)


def measure():
    with threadpool_limits(1):
        observed, regressors, prior, chain = problem(1)
        ours, peers = sweep_seconds(chain, 4), peer_seconds(observed, regressors, prior, chain)
        longer = sweep_seconds(problem(10)[3], 1)
    detail = f"{1e3 * ours:.2f} ms; " + ", ".join(f"{name} {1e3 * seconds:.1f} ms" for name, seconds in peers.items())
    yield Figure(
        "TV-VAR sweep against statsmodels' smoother", min(peers.values()) / ours, "×", at_least=15, detail=detail
    )
    (samples, channels), states = observed.shape, len(prior.start_mean)
    # Per sample: the update of half of P; then ZP, Qr, and a triangle each for drawing u and for its scatter.
    operations = 2 * samples * states**2 * (channels / 2 + 3)
    detail = f"{operations / ours / 1e9:.1f} GFLOP/s"
    yield Figure(
        "TV-VAR sweep, share of the arithmetic peak", 100 * operations / ours / peak_flops(), "%", detail=detail
    )
    yield Figure("TV-VAR sweep, time at ten times the samples", longer / ours, "×", at_most=12)
    seconds, megabytes = in_fresh_process(PAPER_RUN, ONE_THREAD)
    yield Figure("TV-VAR, memory of the paper's 30,000 sweeps", megabytes, "MB", at_most=500, detail=f"{seconds:.0f} s")
    short, long = default_seconds(10), default_seconds(100)
    yield Figure("Default tracking of a 10 s passage, 5 channels", short, "s", detail="8 chains of 900 sweeps")
    yield Figure("Default tracking, time at ten times the samples", long / short, "×", at_most=12)


if __name__ == "__main__":
    show(measure())
