"""What a study is, and what it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from yure._core.arrays import Array
from yure._records.record import Channel
from yure._results.charts import Chart
from yure._synthetic.ground_motion import earthquake


@dataclass
class Context:
    """A study is given a seed, `full` to ask for the published sizes, and the user's `recorded` motion if any."""

    seed: int = 0
    full: bool = False
    recorded: Channel | None = None
    motion_used: bool = False

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    def ground_motion(self, samples: int, dt: float, peak: float, stream: int = 0) -> Array:
        """Give the recorded motion, or else a simulated one, at this step and with this peak in m/s²."""
        from scipy.signal import resample

        self.motion_used = True
        if self.recorded is None or self.recorded.dt is None:
            return earthquake(self.rng(99, stream), samples, dt, peak)
        # A quiet second at either end lets the structure start at rest and keeps the resampling from wrapping.
        values = np.pad(self.recorded.values - self.recorded.values.mean(), round(1 / self.recorded.dt))
        values = resample(values, round(len(values) * self.recorded.dt / dt))
        first = max(0, int(np.argmax(np.abs(values) > 0.05 * np.abs(values).max())) - round(1 / dt))
        motion = np.pad(values, (0, samples))[first : first + samples]
        return peak * motion / np.abs(motion).max()


@dataclass(frozen=True)
class Comparison:
    """One published figure beside ours: by the paper's method and settings, and by yure's defaults.

    Ours are one number or one per seed, and None where there is nothing to run. `criterion` says in words
    what counts as repeating the figure, and `holds` is that test, made on the numbers.
    """

    quantity: str
    unit: str
    published: float | None
    same_method: ArrayLike | None
    defaults: ArrayLike | None
    criterion: str
    holds: bool


@dataclass(frozen=True)
class Outcome:
    """A study's outcome has its comparisons and one chart.

    `notes` name what is our own choice or a simulated twin, and explain a claim that does not repeat.
    """

    comparisons: Sequence[Comparison]
    chart: Chart
    notes: Sequence[str] = field(default_factory=tuple)


@dataclass(frozen=True)
class Study:
    """A study repeats one experiment. `source` cites the paper by author and year, and the place in it."""

    name: str
    source: str
    title: str
    run: Callable[[Context], Outcome]
