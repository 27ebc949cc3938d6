"""How well `yure.modes` finds the modes of random frames. Every record is simulated.

A frame has 2 to 8 storeys that vary by 30 %, 0.5 to 4 % damping in each mode, and its top mode between 5 and 16 Hz.
Ambient records are 300 s at 50 Hz of acceleration, velocity or displacement on all floors, with 5 % noise. A mode is
well excited if in some channel its own spectral peak is ten times the noise's spectrum. It is found if a reported
mode lies within 2 % or its half-power band, whichever is wider; any other reported mode is spurious. An interval is
1.96 standard deviations to either side.

The peers pick no modes, so they are told the truth: each true mode takes their nearest pole. pyOMA-2 runs with
32 block rows, at the order 2n + 10 for n storeys; mdof with 40 block rows at the same order. Errors are compared on
the modes that both found, with yure at these same settings and at its defaults.
"""

from importlib.util import find_spec

import numpy as np
from harness import Figure, show
from modal_peers import mdof_srim, pyoma_ssi

import yure
from yure._synthetic.ambient import ambient_response, base_response, free_decay, modal_gains, random_frame, shear_frame
from yure._synthetic.ground_motion import earthquake, white_noise, with_noise

RECORDS, DT, NOISE = 100, 0.02, 0.05
QUANTITIES = ("acceleration", "velocity", "displacement")


def drawn(stream, count=RECORDS):
    for seed in range(count):
        rng = np.random.default_rng([stream, seed])
        yield rng, random_frame(rng, rng.integers(2, 9), rng.uniform(5, 16)), QUANTITIES[seed % 3]


def well_excited(frame, clean, quantity):
    gains = np.abs(np.diag(modal_gains(frame, frame.frequencies, quantity)))
    peaks = 100 * np.linalg.norm(frame.shapes, axis=0) * gains * np.abs(frame.shapes)
    return np.any(peaks**2 > 10 * (NOISE * clean.std(axis=0)[:, None]) ** 2, axis=0)


def paired(frame, frequencies):
    """For each true mode the index of the reported one, or −1."""
    gaps = np.abs(np.nan_to_num(frequencies)[None] / frame.frequencies[:, None] - 1)
    gaps[gaps > np.maximum(frame.damping, 0.02)[:, None]] = np.inf
    chosen = np.full(len(gaps), -1)
    while np.isfinite(gaps).any():
        mode, pole = np.unravel_index(np.argmin(gaps), gaps.shape)
        chosen[mode], gaps[mode], gaps[:, pole] = pole, np.inf, np.inf
    return chosen


def errors(frame, frequencies, damping, stds=None):
    """For each true mode the errors of frequency and damping, relative or in `stds`; NaN if not found."""
    truth, chosen = np.column_stack([frame.frequencies, frame.damping]), paired(frame, np.array(frequencies))
    found = np.vstack([np.column_stack([frequencies, damping]), [np.nan, np.nan]])[chosen]
    return (found - truth) / (truth if stds is None else np.vstack([stds, [1, 1]])[chosen])


def columns(result):
    return np.array(
        [(m.frequency_hz, m.damping_ratio, m.frequency_std_hz, m.damping_std) for m in result.modes]
    ).reshape(-1, 4)


def scored(name, cases, targets=False):
    """`cases` yields a frame, the result, and which modes are well excited."""
    scores, wanted, reported = [], [], 0
    for frame, result, excited in cases:
        table = columns(result)
        scores.append(errors(frame, *table.T[:2], table[:, 2:]))
        wanted.append(np.broadcast_to(excited, len(frame.frequencies)))
        reported += len(table)
    scores, wanted = np.vstack(scores), np.concatenate(wanted)
    found = np.isfinite(scores[:, 0])
    kind = "well-excited" if targets else "all"
    yield Figure(
        f"{name}: {kind} modes found",
        100 * found[wanted].mean(),
        "%",
        95 if targets else None,
        detail=f"of {wanted.sum()}",
    )
    yield Figure(f"{name}: spurious modes", 100 * (1 - found.sum() / reported), "%", at_most=5, detail=f"of {reported}")
    for quantity, column in zip(("frequency", "damping"), scores[found].T, strict=True):
        yield Figure(f"{name}: intervals that cover the {quantity}", 100 * np.mean(np.abs(column) < 1.96), "%", 90, 98)


def ambient_cases(count=RECORDS, samples=15_000, floors=slice(None), method="auto"):
    for rng, frame, quantity in drawn(1, count):
        clean = ambient_response(rng, frame, samples, DT, quantity)
        result = yure.modes(with_noise(rng, clean, NOISE)[:, floors], dt=DT, method=method)
        yield frame, result, well_excited(frame, clean, quantity) if floors == slice(None) else True


def shaken(rng, frame):
    ground = earthquake(rng, 2000, DT)
    return np.column_stack([ground, with_noise(rng, base_response(frame, ground, DT), NOISE)])


def other_records():
    quakes = ((f, yure.modes(shaken(rng, f), dt=DT, input="1"), True) for rng, f, _ in drawn(2, 60))
    yield from scored("40 s of earthquake with its input", quakes)
    decays = (
        (f, yure.modes(with_noise(rng, free_decay(f, 1500, DT, 0), NOISE), dt=DT), True) for rng, f, _ in drawn(3, 60)
    )
    yield from scored("30 s of free decay", decays)
    isolated = shear_frame(np.ones(3), np.array([30.0, 800, 800]), np.array([0.3, 0.05, 0.05]))
    swaying = (
        with_noise(rng, ambient_response(rng, isolated, 15_000, DT, "velocity"), NOISE) for rng, *_ in drawn(4, 40)
    )
    yield from scored("Ambient, 30 % damping", ((isolated, yure.modes(v, dt=DT), True) for v in swaying))


def noise_and_harmonics():
    false_modes, marked, false_tones = 0, 0, 0
    for rng, frame, _ in drawn(5):
        samples, channels = rng.choice([500, 3000, 15_000]), len(frame.masses) - 1
        filtered = np.column_stack([white_noise(rng, samples, DT) for _ in range(channels)])
        false_modes += bool(
            yure.modes(filtered if rng.random() < 0.5 else rng.normal(size=filtered.shape), dt=DT).modes
        )
    for rng, frame, _ in drawn(6, 50):
        floors, tone = with_noise(rng, ambient_response(rng, frame, 15_000, DT), NOISE), rng.uniform(1, 20)
        hum = np.outer(np.sin(2 * np.pi * tone * DT * np.arange(15_000)), rng.normal(size=floors.shape[1]))
        table = yure.modes(floors + 0.5 * floors.std() * hum, dt=DT).tables.get("tones")
        right = [abs(row["frequency"] - tone) < 0.005 for row in table.rows] if table else []
        marked, false_tones = marked + any(right), false_tones + right.count(False)
    yield Figure(
        "Records of white noise with any mode",
        false_modes,
        at_most=0,
        detail=f"of {RECORDS}, half of them low-pass filtered",
    )
    yield Figure("Machine tones marked", 2 * marked, "%", at_least=95, detail=f"of 50; {false_tones} false tones")


def against(peer, name, rows):
    """`rows` holds, for each record, the relative errors of the peer, of yure at its settings, and of the defaults."""
    table = np.concatenate(rows, axis=1)
    for column, label in ((1, "at equal settings"), (2, "by default")):
        both = np.isfinite(table[[0, column], :, 0]).all(axis=0)
        theirs, ours = (100 * np.sqrt(np.mean(table[index, both] ** 2, axis=0)) for index in (0, column))
        for quantity, our, their in zip(("frequency", "damping"), ours, theirs, strict=True):
            detail = f"RMS {our:.3g} % against {their:.3g} % on {both.sum()} modes"
            yield Figure(f"{name} {label}: error in {quantity} over {peer}'s", our / their, at_most=1, detail=detail)


def peers():
    ambient, forced = [], []
    for rng, frame, quantity in drawn(1):
        floors, order = (
            with_noise(rng, ambient_response(rng, frame, 15_000, DT, quantity), NOISE),
            2 * len(frame.masses) + 10,
        )
        theirs = [
            poles[:, -1] for poles in pyoma_ssi(floors / floors.std(axis=0), 1 / DT, 32, order, uncertainty=False)
        ]
        ours = (yure.modes(floors, dt=DT, settings=s) for s in ({"rows": 32, "order": order, "resample": False}, None))
        ambient.append([errors(frame, *theirs), *(errors(frame, *columns(result).T[:2]) for result in ours)])
        record, settings = shaken(rng, frame), {"rows": 40, "order": order, "resample": False}
        theirs = mdof_srim(record[:, :1], record[:, 1:], DT, 40, order)
        ours = (yure.modes(record, dt=DT, input="1", **way) for way in ({"method": "srim", "settings": settings}, {}))
        forced.append([errors(frame, *theirs), *(errors(frame, *columns(result).T[:2]) for result in ours)])
    yield from against("pyOMA-2", "SSI", ambient)
    yield from against("mdof", "SRIM", forced)


def measure():
    yield from scored("Ambient", ambient_cases(), targets=True)
    yield from scored("Ambient, 50 s", ambient_cases(50, samples=2500))
    yield from scored("Ambient, first floor only", ambient_cases(50, floors=slice(1)))
    yield from other_records()
    yield from noise_and_harmonics()
    for method in ("var", "fdd", "curve-fit", "half-power", "autocorrelation", "random-decrement"):
        yield from scored(f"Ambient by {method}", ambient_cases(25, method=method))
    if find_spec("pyoma2") and find_spec("mdof"):
        yield from peers()


if __name__ == "__main__":
    show(measure())
