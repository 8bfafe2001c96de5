"""What the page explores, and the text that repeats a run of it."""

import json
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._support import checks
from .._support.spec import function_name
from ..economy import Economy
from ..economy.plan import RunPlan, as_table
from ..measures import Inequality, Measure
from .controls import controls_of

PORT = 5006


class Settings(NamedTuple):
    parameters: dict[str, Any]
    seed: Any  # as the user typed it

    def arguments(self) -> str:
        named = self.parameters | {"seed": self.seed}
        return ", ".join(f"{name}={value!r}" for name, value in named.items())


class Model:
    """`command` is what follows `whatbywhat run`, if the model came from the terminal."""

    def __init__(
        self,
        factory: Callable[..., Economy],
        parameters: Mapping[str, Any] | None,
        seed: int,
        steps: int | None,
        recording: Mapping[str, Any],
        command: Sequence[str] = (),
    ) -> None:
        self.factory, self.command = checks.function("factory", factory), command
        self.name = command[0] if command else function_name(factory)
        self.controls, self.seed = controls_of(factory, parameters), checks.valid_seed(seed)
        self.steps = None if steps is None else checks.integer("steps", steps, 0)
        record = RunPlan.checked(0, **recording).record or ()
        self.recording = {**recording, "record": list(record)}

    def recording_for(self, economy: Economy) -> dict[str, Any]:
        """With the inequality of wealth, if the agents have products."""
        record = self.recording["record"]
        has_it = any(isinstance(one, Inequality) and one.of is None for one in record)
        added = ["inequality"] if economy.population.products and not has_it else []
        return self.recording | {"record": list(dict.fromkeys([*added, *record]))}

    @property
    def first_settings(self) -> Settings:
        starts = {name: control.values[control.start] for name, control in self.controls.items()}
        return Settings(starts, self.seed)

    def build(self, settings: Settings) -> Economy:
        economy: Economy = self.factory(
            seed=checks.valid_seed(settings.seed), **settings.parameters
        )
        checks.instance("what the factory returns", economy, Economy, "an Economy")
        return economy

    def repeating(self, settings: Settings, steps: int, every: int, recording: Any = None) -> str:
        options = (recording or self.recording) | ({"every": every} if every > 1 else {})
        if not self.command:
            named = "".join(f", {name}={value!r}" for name, value in options.items())
            call = self.name if self.name.isidentifier() else "factory"
            return f"history = {call}({settings.arguments()}).run({steps}{named})"
        source, *given = self.command
        first = self.first_settings.parameters
        changed = {k: value for k, value in settings.parameters.items() if value != first[k]}
        changes = [text for text in given if text.partition("=")[0].strip() not in changed]
        changes += [f"{name}={value}" for name, value in changed.items()]
        flags = {"set": changes, "seed": settings.seed, "steps": steps} | options
        words = ["whatbywhat", "run", source]
        for flag, values in flags.items():
            for value in values if isinstance(values, list | tuple) else [values]:
                words += [f"--{flag}", _as_argument(value)]
        return shlex.join(words)


def _as_argument(value: Any) -> str:
    if isinstance(value := as_table(value) if isinstance(value, Measure) else value, dict):
        return f"{{{', '.join(f'{key} = {json.dumps(item)}' for key, item in value.items())}}}"
    return str(value)
