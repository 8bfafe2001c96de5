"""The public surface as data: import paths, signatures and flags. Run it to pin a release."""

import contextlib
import importlib
import inspect
import io
import json
import re

import whatbywhat as ww
from whatbywhat._cli import main


def parameters(function):
    """Each one's name, kind and default, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(value):
    found = {"": parameters(value)} if callable(value) and not is_warning(value) else {}
    for name in vars(value) if inspect.isclass(value) else ():
        if not name.startswith("_") or name == "__call__":
            member = getattr(value, name)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found[name] = parameters(member) if is_method else None
    return found


def is_warning(value):
    return inspect.isclass(value) and issubclass(value, Warning)


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command.split(), "--help"])
    return sorted(set(re.findall(r"--[\w-]+", text.getvalue().partition("\n\n")[0])))


def look_up(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


if __name__ == "__main__":
    for module in (ww, ww.theory, ww.stats, ww.plot, ww.studies, ww.paper, ww.beyond):
        for name in module.__all__:
            path = f"{module.__name__}.{name}"
            print(json.dumps(["names", path, describe(getattr(module, name))]))
    commands = "run resume sweep sensitivity explore plot new info paper beyond"
    for command in ("", *commands.split()):
        print(json.dumps(["flags", command, flags(command)]))
