"""What a result file stores that would otherwise be computed from its experiment."""

import tomllib
from dataclasses import dataclass
from typing import Any, NoReturn

from dkengine.errors import InputError
from dkengine.experiment import Experiment, Observation
from dkengine.experiment.fields import function_source
from dkengine.grid import Array
from dkengine.runs.exact_values import RecordedMoments
from dkengine.tables import Table


@dataclass(frozen=True, eq=False)
class StoredValues:
    """`exact` is NaN where the file has none. `warnings` are all that the file lists."""

    exact: RecordedMoments
    exact_is_verified: bool  # by a checksum, so that it need not be computed again
    fingerprint: Array | None  # None if the file has none that passes its checksum
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]


def _unchecked_source(value: Any) -> Any:
    """A stored function, or a tuple of them. No table is checked against the domain."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list):
        return tuple(map(_unchecked_source, value))
    if value.keys() & {"positions", "degree", "r"}:
        return function_source(value, "table")
    table = object.__new__(Table)
    vars(table).update({name: tuple(numbers) for name, numbers in value.items()})
    return table


class RefusedExperiment(Experiment):
    """A stored experiment that this release refuses. It has its fields, but no functions."""

    refusal: InputError
    _text: str

    def __init__(self, text: str, refusal: InputError) -> None:
        data = tomllib.loads(text)
        observe = tuple(
            Observation(_unchecked_source(item["function"]), item["time"])
            for item in data["observe"]
        )
        # With constants for functions, every other field gets its usual checks.
        constants = [("1", observation.time) for observation in observe]
        motion = dict.fromkeys(("potential", "force", "interaction"))
        others = Experiment.from_dict(data | {"initial": "1", "observe": constants} | motion)
        force = data.get("force")
        vars(self).update(others.__getstate__(), refusal=refusal, _text=text)
        vars(self).update(
            initial=_unchecked_source(data["initial"]),
            observe=observe,
            potential=_unchecked_source(data.get("potential")),
            force=_unchecked_source([force] if isinstance(force, str | dict) else force),
            interaction=_unchecked_source(data.get("interaction")),
        )

    def _refuse(self) -> NoReturn:
        raise InputError(self.refusal.field, self.refusal.problem)

    initial_function = test_functions = property(_refuse)  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._text, self.refusal)

    def to_toml(self) -> str:
        return self._text

    def replace(self, **changes: Any) -> Experiment:
        """A checked experiment, for which `changes` must mend what is refused."""
        plain = object.__new__(Experiment)
        vars(plain).update(self.__getstate__())
        return plain.replace(**changes)
