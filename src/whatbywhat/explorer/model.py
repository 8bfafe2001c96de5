"""What the page explores, and the text that repeats a run of it."""

import json
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._support import checks
from .._support.spec import function_name
from ..economy import Economy
from ..economy.plan import RunPlan, as_table
from ..measures import Inequality, Measure, measures_wealth
from .controls import controls_of

PORT = 5006


class Settings(NamedTuple):
    parameters: dict[str, Any]
    seed: Any  # as the user typed it
    prices: str = "fundamental"  # that value wealth, unless the model's recording says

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

    @property
    def chooses_prices(self) -> bool:
        """For wealth, so that the page does not."""
        own = [one for one in self.recording["record"] if isinstance(one, Measure)]
        return any(map(measures_wealth, own))

    def recording_for(self, economy: Economy, prices: str) -> dict[str, Any]:
        """With the inequality of wealth, if the agents have products."""
        if self.chooses_prices or not economy.population.products:
            return self.recording
        wealth = "inequality" if prices == "fundamental" else Inequality(prices=prices)
        others = [one for one in self.recording["record"] if one != "inequality"]
        return self.recording | {"record": [wealth, *others]}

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

    def repeating(self, settings: Settings, steps: int, every: int, recording: Any) -> str:
        options = (recording or self.recording) | ({"every": every} if every > 1 else {})
        if not self.command:
            named = "".join(f", {name}={_as_python(value)}" for name, value in options.items())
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


def _as_python(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_python, value))}]"
    return f"ww.{value!r}" if isinstance(value, Measure) else repr(value)


def _as_argument(value: Any) -> str:
    return _as_toml(as_table(value)) if isinstance(value, Measure) else str(value)


def _as_toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = (key if key.isascii() and key.isalpha() else _as_toml(key) for key in value)
    pairs = zip(keys, map(_as_toml, value.values()), strict=True)
    return f"{{{', '.join(f'{key} = {item}' for key, item in pairs)}}}"
