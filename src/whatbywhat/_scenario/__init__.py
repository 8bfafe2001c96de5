"""An economy described in a TOML file. docs/reference/formats.md describes the format."""

from __future__ import annotations

import copy
import inspect
import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._files.atomic import PathLike
from .._support import checks
from ..economy import Economy
from .builder import Builder
from .document import assign, check_outline, located, read_document
from .inputs import Inputs


class Scenario:
    """A scenario file, and the files that it names, read once.

    Calling it makes an economy, so it is a factory for `sweep` and `explore`.

    Parameters
    ----------
    path : path
        The TOML file.
    overrides : mapping, optional
        Values to change, by their dotted paths, as in
        ``{"population.agents": 1000, "operations.0.cap": 0.5}``.

    Examples
    --------
    >>> from pathlib import Path
    >>> import whatbywhat as ww
    >>> lines = ["operations = []", "parameters = { size = 10 }", "[population]"]
    >>> lines += ["agents = { parameter = 'size' }", "attributes = { money = 1 }"]
    >>> _ = Path("savers.toml").write_text("\\n".join(lines))
    >>> ww.Scenario("savers.toml")(seed=1).population
    <Population: 10 agents with money>
    """

    def __init__(self, path: PathLike, overrides: Mapping[str, Any] | None = None) -> None:
        self._path = Path(path)
        self._document = read_document(path)
        with located(path):
            for key, value in (overrides or {}).items():
                assign(self._document, key, value)
            check_outline(self._document)
            self._inputs = Inputs(self._path.absolute().parent)
            Builder(self._document, self.parameters, self._inputs, seed=0).read_files()
        model = {key: value for key, value in self._document.items() if key not in ("run", "seed")}
        text = json.dumps(model, sort_keys=True, default=repr)
        # A sweep's folder goes by this, so an edited scenario cannot mix with the old one's runs.
        self.__name__ = f"scenario {zlib.crc32(text.encode(), self._inputs.checksum):08x}"
        self.__signature__ = inspect.Signature(
            [
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value)
                for name, value in (self.parameters | {"seed": None}).items()
            ]
        )

    def __repr__(self) -> str:
        return f"<Scenario {self._path.name}: parameters {checks.brief(self.parameters)}>"

    @property
    def parameters(self) -> dict[str, Any]:
        """The file's ``[parameters]`` table."""
        return copy.deepcopy(dict(self._document.get("parameters", {})))

    @property
    def run_options(self) -> dict[str, Any]:
        """The file's ``[run]`` table, whose keys are those of `Economy.run`."""
        return copy.deepcopy(dict(self._document.get("run", {})))

    @property
    def seed(self) -> int | None:
        """The file's seed, or None."""
        seed: int | None = self._document.get("seed")
        return seed

    def __call__(self, /, *, seed: int | None = None, **parameters: Any) -> Economy:
        """Make the economy.

        Parameters
        ----------
        seed : int, optional
            The default is the file's, or else one is drawn.
        **parameters
            New values for any of the file's parameters.

        Returns
        -------
        Economy
            At step 0.

        Examples
        --------
        >>> from pathlib import Path
        >>> import whatbywhat as ww
        >>> lines = ["operations = []", "parameters = { size = 10 }", "[population]"]
        >>> lines += ["agents = { parameter = 'size' }", "attributes = { money = 1 }"]
        >>> _ = Path("savers.toml").write_text("\\n".join(lines))
        >>> len(ww.Scenario("savers.toml")(seed=1, size=50).population)
        50
        """
        defaults = self.parameters
        if unknown := sorted(parameters.keys() - defaults.keys()):
            hint = checks.nearest(unknown[0], defaults) if defaults else "add it under [parameters]"
            raise TypeError(f"{self._path} has no parameter {unknown[0]!r}; {hint}")
        seed = checks.seed_or_drawn(self.seed if seed is None else seed)
        with located(self._path):
            return Builder(self._document, defaults | parameters, self._inputs, seed).economy()
