"""What one call hands on to the next: filtered readings, and the last advice."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

from msf_pyomo.errors import InputError
from msf_pyomo.files import PathLike, check_writable, locked, replacing
from msf_pyomo.plant import resolved
from msf_pyomo.plant.plant import Plant
from msf_pyomo.plant.schema.equipment import stages_set_by
from msf_pyomo.quantities import vocabulary as q
from msf_pyomo.studies.setpoints import tuning

State: TypeAlias = PathLike | MutableMapping[str, Any] | None
FORMAT, _KIND = 1, "setpoints state"
_ONLY_IF_GIVEN = ("non_equilibrium_factor", "demister_factor")  # as stored digests have them
_BUILT = ("area", "width", "pool_area", "tube_length", "tube_outer_diameter")
_LARGEST = 1_000_000  # bytes
_STORED_AS = {"variance": "doubt", "hysteresis": "wary"}  # the keys that format 1 gives two fields


@dataclass(frozen=True)
class Estimate:
    """The state of a scalar Kalman filter.

    `noise` is the standard deviation of one reading, as measured over `count` of them. `variance`
    is that of `value`, as a multiple of the variance of one reading.
    """

    value: float
    variance: float
    noise: float
    count: int

    @classmethod
    def first(cls, reading: float, error: float) -> "Estimate":
        """The estimate from one reading. Half the stated `error` is taken as noise, not bias."""
        return cls(reading, 1.0, error / 2, 1)

    @property
    def sigma(self) -> float:
        """The value's standard deviation."""
        return self.noise * math.sqrt(self.variance)

    def after(self, reading: float, error: float, drift: float) -> "Estimate":
        """The estimate after one more reading from a sensor with the stated `error`.

        `drift` is the variance that moves of the plant have added since the last reading.
        """
        innovation = reading - self.value
        variance = self.variance + tuning.GAIN**2 / (1 - tuning.GAIN) + drift
        deviation = abs(innovation) / math.sqrt(1 + variance)
        if deviation > tuning.JUMP * self.noise:
            variance, deviation = (
                variance + (innovation / self.noise) ** 2,
                tuning.JUMP * self.noise,
            )
        count = min(self.count + 1, tuning.AVERAGED)
        noise = math.sqrt(self.noise**2 + (deviation**2 - self.noise**2) / count)
        gain = variance / (1 + variance)
        return Estimate(self.value + gain * innovation, gain, max(noise, 0.01 * error), count)


@dataclass
class Memory:
    """What one call keeps for the next, as of the reading at `time`. Times are in seconds.

    `estimates` are of the sea's condition, and of each measurement's offset from the model.
    `in_force` are the model's inputs at that reading, and `advised` those after the advice.
    `breached` names the sensors that showed a limit broken. `hysteresis` is the share of the
    objective that was lately given up to restore a limit, and it widens the deadband. `moved_at` is
    the time of the last move advised. To detect frozen sensors, `last` has each one's last reading,
    and the model's value when that reading first appeared.
    """

    time: float | None = None
    estimates: dict[str, Estimate] = field(default_factory=dict)
    in_force: dict[str, float] = field(default_factory=dict)
    advised: dict[str, float] = field(default_factory=dict)
    breached: list[str] = field(default_factory=list)
    hysteresis: float = 0.0
    moved_at: float | None = None
    last: dict[str, list[float]] = field(default_factory=dict)


@contextmanager
def recalled(state: State, plant: Plant, notes: list[str]) -> Iterator[Memory | None]:
    """The memory in a dict, or in a file, which is locked meanwhile."""
    if state is None:
        yield None
    elif isinstance(state, MutableMapping):
        yield _restored(state or None, plant, "state", notes)
    elif isinstance(state, str) or hasattr(state, "__fspath__"):
        with locked(path := check_writable(state), "call"):
            yield _restored(_document_in(path), plant, str(state), notes)
    else:
        raise InputError(f"state must be a path or a dict, not {type(state).__name__}.")


@contextmanager
def stored(state: State, memory: Memory | None, plant: Plant) -> Iterator[None]:
    """Store the memory if the block raises no error. A file that cannot be written raises first."""
    if memory is None or state is None:
        yield
        return
    fields = asdict(memory, dict_factory=lambda pairs: {_STORED_AS.get(k, k): v for k, v in pairs})
    document = {"format": FORMAT, "kind": _KIND, **_identity(plant), **fields}
    if isinstance(state, MutableMapping):
        yield
        state.update(document)
        return
    with replacing(state) as scratch:
        scratch.write_text(json.dumps(document, indent=1) + "\n")
        yield


def _document_in(path: Path) -> Any:
    """None for a file that is new or empty, and an empty document for one that holds no JSON."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST)
        return (json.loads(data) or {}) if data.strip() else None
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except (ValueError, RecursionError):
        return {}


def _digest(values: Mapping[str, Any]) -> str:
    rounded = {k: f"{v:.9g}" if isinstance(v, float) else v for k, v in sorted(values.items())}
    return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:16]


@resolved.once_per_plant
def _identity(plant: Plant) -> dict[str, str]:
    """`build` tells one plant from another, and `model` changes with any of its figures."""
    numbers = resolved.parameters(plant)
    built = {name: v for name, v in numbers.items() if name.rpartition(".")[2] in _BUILT}
    model = {n: v for n, v in numbers.items() if not n.startswith(("costs.", "operation."))}
    for j, name in product(range(1, plant.stage_count + 1), _ONLY_IF_GIVEN):
        if not any(j in stages_set_by(plant, key) for key in plant if q.plain_name(key) == name):
            model.pop(q.stage_name(j, name), None)
    choices = {key: v for key, v in plant.items() if key.startswith(("design.", "properties."))}
    return {"plant": plant.name, "build": _digest(built), "model": _digest(model | choices)}


def _restored(document: Any, plant: Plant, place: str, notes: list[str]) -> Memory:
    """The memory in a stored document, which must be sound and belong to this plant."""
    if document is None:
        return Memory()
    if not isinstance(document, Mapping) or document.get("kind") != _KIND:
        raise InputError(f"{place} is not a state of setpoints, or is damaged. Name another file.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{place} has format {document.get('format')}, and this version of msf_pyomo reads "
            f"format {FORMAT}."
        )
    identity, name = _identity(plant), document.get("plant")
    if name != plant.name or document.get("build") != identity["build"]:
        other = name if name != plant.name else f"a {name} of other sizes"
        raise InputError(
            f"{place} belongs to another plant, {other}. Give {plant.name} a state of its own."
        )
    try:
        memory = Memory(None if document["time"] is None else _finite(document["time"]))
        for name, e in document["estimates"].items():
            value, variance, noise = (_finite(e[part]) for part in ("value", "doubt", "noise"))
            memory.estimates[name] = Estimate(value, variance, noise, int(e["count"]))
        memory.in_force = {name: _finite(v) for name, v in document["in_force"].items()}
        memory.advised = {name: _finite(v) for name, v in document["advised"].items()}
        memory.breached = list(map(str, document["breached"]))
        memory.hysteresis = _finite(document["wary"])
        memory.moved_at = None if document["moved_at"] is None else _finite(document["moved_at"])
        memory.last = {name: [_finite(a), _finite(b)] for name, (a, b) in document["last"].items()}
        if any(min(e.variance, e.noise, e.count) <= 0 for e in memory.estimates.values()):
            raise ValueError
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{place} is damaged. Remove it, and the filters start afresh.") from None
    if document.get("model") != identity["model"]:
        notes.append("The plant's figures have changed since the last call: offsets start afresh.")
        memory.estimates, memory.last = {}, {}
    return memory


def _finite(number: Any) -> float:
    if not math.isfinite(number):
        raise ValueError
    return float(number)
