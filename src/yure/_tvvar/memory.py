"""Estimates of the memory that tracking needs, so that a request which would not fit is refused at once."""

from collections.abc import Callable

from yure._core.errors import InputError
from yure._core.memory import memory_limit
from yure._records.record import Record
from yure._tvvar.options import Sampling

_GIGABYTE = 1e9


def published_bytes(samples: int, channels: int, order: int, chains: int) -> float:
    """Estimate the published sampler's peak memory."""
    states = channels * (1 + channels * order) + 7
    # Per sample: the gains, steps, scores and copies of the path; then a dozen matrices, traces and stored draws.
    per_chain = samples * ((channels + 6) * states + channels**2 + 16) + 14 * states**2 + 4000 * states
    return 8.0 * (chains * per_chain + 4e5 * channels * (channels + 2))


def adaptive_bytes(samples: int, channels: int, band_share: float, chains: int) -> float:
    """Estimate the default sampler's peak memory, for a band that is this share of the Nyquist range."""
    return 64.0 * samples * channels + samples * band_share * (1600 * -(-chains // 8) + 160 * channels)


def require_memory(record: Record, band: tuple[float, float] | None, sampling: Sampling) -> None:
    """Refuse a request that would not fit in memory, and name each single change that would make it fit."""
    low, high = band or (0.0, 0.5 / record.dt)
    samples, channels, limit = len(record.channels[0].values), len(record.channels), memory_limit()
    asked = {
        "samples": samples,
        "channels": channels,
        "width": 1000,
        "order": sampling.order,
        "chains": sampling.chains,
    }

    def need(**changes: int) -> float:
        n = asked | changes
        if sampling.published:
            return published_bytes(n["samples"], n["channels"], n["order"], n["chains"])
        return adaptive_bytes(n["samples"], n["channels"], 2e-3 * n["width"] * (high - low) * record.dt, n["chains"])

    if need() <= limit:
        return
    start = record.first_time
    remedies: dict[str, tuple[int, Callable[[int], str]]] = {
        "width": (1, lambda n: f"`band=({low:g}, {low + n / 1000 * (high - low):.4g})`, or another as narrow"),
        "samples": (100, lambda n: f"`window=({start:g}, {start + 0.99 * n * record.dt:.6g})`, or another as short"),
        "channels": (1, lambda n: f"`channels` with at most {n} of the {channels}"),
        "order": (2, lambda n: f"`order={n}`"),
        "chains": (1, lambda n: f"`chains={n}`"),
    }
    offers = []
    for key, (least, wording) in remedies.items():
        if need(**{key: least}) <= limit:
            fits, fails = least, asked[key]
            while fails - fits > 1:
                middle = (fits + fails) // 2
                fits, fails = (middle, fails) if need(**{key: middle}) <= limit else (fits, middle)
            offers.append(wording(fits))
    if sampling.published:
        offers.append("leaving out `published`, with a `band` around the modes")
    remedy = "; ".join(offers) or "a narrower `band`, a shorter `window` and fewer `channels` together"
    raise InputError(
        f"This would need about {need() / _GIGABYTE:,.2f} GB of memory, and {limit / _GIGABYTE:,.2f} GB may be used. "
        f"Any of these makes it fit: {remedy}."
    )
