"""Records and jobs for the tests of batches."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np

from yure._core.progress import listening
from yure._monitoring.run import run_batch
from yure._synthetic.ambient import shear_frame
from yure._synthetic.monitoring import write_hourly

FRAME = shear_frame(np.full(2, 1e5), np.full(2, 5e7), 0.01)
RATE = 20
SMALLEST = 'command = "modes"\nfiles = "records/*.csv"\n'


def hourly(folder, factors, samples=3000, seed=0):
    write_hourly(folder, np.random.default_rng(seed), FRAME, np.array(factors, dtype=float), samples, RATE)
    return sorted(folder.iterdir())


def job_file(folder, text=SMALLEST):
    (folder / "job.toml").write_text(text, encoding="utf-8")
    return folder / "job.toml"


def run(job, out=None, workers=None, scheduler=None):
    """A batch without its report, whose figures take longer than the records."""
    return run_batch(job, out and Path(out), workers, scheduler)


def field(result, key):
    return [record[key] for record in result.records]


def stored(out):
    """Each stored result, with what would change if it were written again."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in out.glob("results/*/*.json")}


@contextmanager
def after_records(count, action):
    """Call `action` when this many records are finished."""

    class Listener:
        done = 0

        def note(self, message):
            pass

        def advance(self, amount):
            self.done += amount
            if self.done == count:
                action()

        @contextmanager
        def task(self, description, total):
            yield self.advance if description == "Analysing the records" else lambda amount: None

    with listening(Listener()):
        yield
