"""Every public name has a NumPy-style docstring with an example, which explains the parameters of
its signature where they stand."""

import dataclasses
import inspect
import re
import sys

from numpydoc.docscrape import NumpyDocString

import whatbywhat as ww

MODULES = ww, ww.theory, ww.stats, ww.plot, ww.studies, ww.paper, ww.beyond
STARS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def public_objects():
    for module in MODULES:
        for name in sorted(set(module.__all__) - {"__version__"}):
            found = getattr(module, name)
            yield f"{module.__name__}.{name}", found
            for member, value in vars(found).items() if inspect.isclass(found) else ():
                is_method = inspect.isfunction(value) or isinstance(value, classmethod | property)
                if is_method and (not member.startswith("_") or member == "__call__"):
                    yield f"{module.__name__}.{name}.{member}", getattr(found, member)


def faults_of(found):
    if not found.__doc__:
        yield "it has no docstring"
        return
    if isinstance(found, property):
        return
    sections = NumpyDocString(inspect.getdoc(found))
    if not any(line.startswith(">>>") for line in sections["Examples"]):
        yield "it has no example"
    if inspect.isclass(found) and issubclass(found, Warning):
        return
    signature = inspect.signature(found)
    is_record = dataclasses.is_dataclass(found) or hasattr(found, "_fields")
    entries = sections["Parameters"] or (sections["Attributes"] if is_record else [])
    described = [name for entry in entries for name in entry.name.split(", ")]
    taken = [STARS.get(one.kind, "") + name for name, one in signature.parameters.items()]
    if described != [name for name in taken if name != "self"]:
        yield f"it describes {described}, but takes {taken}"
    if not all(entry.desc for entry in entries + sections["Returns"]):
        yield "an entry has no description"
    for entry in (one for one in entries if re.search(r"\b[Aa]s for (an? )?`", " ".join(one.desc))):
        yield f"it sends the reader elsewhere for {entry.name}"
    returns = not inspect.isclass(found) and signature.return_annotation not in (None, "None")
    if returns != bool(sections["Returns"]):
        yield "its Returns section does not fit its signature"


if __name__ == "__main__":
    faults = [f"{name}: {fault}" for name, one in public_objects() for fault in faults_of(one)]
    sys.exit("\n".join(faults) or None)
