"""Further terms: effects that a model leaves out unless the record asks for them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from yure._estimation.sensor_errors import SensorError, sensor_errors
from yure._estimation.simulation import Simulation
from yure._model.model import Model
from yure._model.parameters import Parameter
from yure._results.rounding import with_std

AnyModel = TypeVar("AnyModel", bound=Model)
Estimates = Mapping[str, tuple[float, float]]
"""Values with their standard deviations, by name."""

# That any one of a structure's sensors has a wrong gain, and the same for a delay.
_FAULTY_SENSOR = 0.2


@dataclass(frozen=True, eq=False)
class Term:
    """An effect, with the `parameters` that describe it at the values that they have where it is absent.

    Attributes
    ----------
    code, subject : str or None
        Those of its diagnosis. A term without a code is an ordinary part of the model that may prove needless.
    label : str
        Its name in a sentence, as in "rocking of the foundation".
    words : callable
        Words what was found, from the fitted model and the estimates, as a clause.
    chance : float
        The probability that a structure has it, before the record is seen.
    width : float
        The usual size of its first parameter where it is present, in that one's scaled variable. Zero for a term
        that has no first-order effect, and so cannot be score-tested, but only fitted.
    signed : bool
        Whether that parameter may depart either way.
    starts : callable
        Gives, for a fitted model without it, guesses for the parameters that the score test says nothing of,
        the plainest last.
    elusive : bool
        Whether the other parameters can hide it from its score test, so that a misfit calls for a search with it.
    matters : callable
        Says of a model that was fitted outright with it whether it is large enough to keep.
    relative : bool
        Whether only the differences between the terms of its code show, so that they cannot all be present.
    """

    code: str | None
    subject: str | None
    label: str
    parameters: tuple[Parameter, ...]
    words: Callable[[Simulation, Estimates], str]
    chance: float
    width: float = 0.0
    signed: bool = False
    starts: Callable[[Simulation], list[dict[str, float]]] = lambda fitted: [{}]
    elusive: bool = False
    matters: Callable[[Simulation], bool] = lambda fitted: True
    relative: bool = False

    @property
    def name(self) -> str:
        return self.parameters[0].name


def with_parameters(model: AnyModel, changed: Iterable[Parameter]) -> AnyModel:
    """Put parameters in place of those of the same names, among the model's own or its sensors'."""
    new = {parameter.name: parameter for parameter in changed}
    inputs, outputs = (
        tuple(
            replace(s, gain=new.get(f"{s.channel}.gain", s.gain), delay=new.get(f"{s.channel}.delay", s.delay))
            for s in sensors
        )
        for sensors in (model.inputs, model.outputs)
    )
    return replace(
        model, parameters=tuple(new.get(p.name, p) for p in model.parameters), inputs=inputs, outputs=outputs
    )


def with_terms(model: Model, terms: Iterable[Term], present: Iterable[Term]) -> Model:
    """Make the model in which just those of the `terms` that are `present` have unknown parameters."""
    absent = [parameter for term in terms for parameter in term.parameters]
    return with_parameters(model, [*absent, *(replace(p, value=None) for term in present for p in term.parameters)])


def sensor_words(error: SensorError, fitted: Simulation, estimates: Estimates) -> str:
    """Word a sensor's estimated error."""
    model, (value, std) = fitted.problem.model, estimates[error.name]
    channel = (model.inputs + model.outputs)[error.sensor].channel
    channel = f"Channel {channel}" if channel.isdigit() else channel
    if error.is_gain:
        return (
            f"{channel} reads {' ± '.join(with_std(abs(value - 1), std, 100))} % too {'high' if value > 1 else 'low'}"
        )
    return f"{channel} is {' ± '.join(with_std(abs(value), std, 1000))} ms {'late' if value > 0 else 'early'}"


def sensor_terms(model: Model, gains: bool, delays: bool) -> Iterator[Term]:
    """Yield a term for each gain and delay that the model does not mention.

    With a single output, its error and the input's are one and the same, so the output gets the blame.
    """
    sensors = model.inputs + model.outputs
    first = len(model.inputs) if len(model.outputs) == 1 else 0
    for error in sensor_errors(model):
        sensor = sensors[error.sensor]
        if error.sensor >= first and (gains and not sensor.gain if error.is_gain else delays and not sensor.delay):
            code, chance = "sensor-gain" if error.is_gain else "sensor-delay", _FAULTY_SENSOR / (len(sensors) - first)
            label = f"{'a wrong gain' if error.is_gain else 'a delay'} of {sensor.channel}"
            words = partial(sensor_words, error)
            relative = not (first or any(s.gain if error.is_gain else s.delay for s in sensors))
            yield Term(code, sensor.channel, label, (error.parameter,), words, chance, 1.0, True, relative=relative)
