"""Any ordinary type gives the result of plain numbers, or a refusal that names the argument."""

import inspect
import re
import warnings

import numpy as np
import pytest
import xarray as xr
from arguments.calls import CALLS
from arguments.forms import forms_of, forms_with_a_gap
from matplotlib import pyplot
from matplotlib.axes import Axes

import whatbywhat as ww

TAKES_NUMBERS = re.compile(r"\b(float|int|ArrayLike|Floor|Prices|Ranges?|Bounds|\w*Product)\b")
NAMES_OF_NUMBERS = ("network", "parameters", "agents", "world")  # whose annotations are Any
# Results, which users do not make, and two arguments that are tested with their files and servers.
LEFT_OUT = re.compile(r"(MonetaryPhase|WalrasianEquilibrium|Calibration):|explore:port|:products$")
SLOW = ("calibrate", "sensitivity", "plot.", "sweep", "Economy.run")
# These may not be refused where plain numbers are taken.
ALWAYS_TAKEN = re.compile(r"NumPy >?[iu]|pandas (U?Int|int)|Polars (U?Int)|masked array")


def public_functions():
    for module in (ww, ww.theory, ww.stats, ww.plot, ww.studies, ww.paper, ww.beyond):
        for name in module.__all__:
            value, prefix = getattr(module, name), "plot." * (module is ww.plot)
            if callable(value) and not (inspect.isclass(value) and issubclass(value, Warning)):
                yield prefix + name, value
            for member in vars(value) if inspect.isclass(value) else ():
                if not member.startswith("_") and callable(getattr(value, member)):
                    yield f"{name}.{member}", getattr(value, member)


def test_every_public_argument_that_takes_numbers_is_tried():
    wanted = {
        f"{name}:{parameter.name}"
        for name, function in public_functions()
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name in NAMES_OF_NUMBERS
        or (TAKES_NUMBERS.search(hint := str(parameter.annotation)) and "Callable" not in hint)
    }
    tried = {
        f"{title.split(',')[0]}:{name}" for title, (_, given) in CALLS.items() for name in given
    }
    assert {name for name in wanted - tried if not LEFT_OUT.search(name)} == set()


def numbers_in(result):
    """A result as nested lists, which are equal if its numbers are."""
    if isinstance(result, ww.Population):
        result = result.to_dataset()
    if isinstance(result, xr.Dataset):
        return [numbers_in(variable.values) for variable in result.variables.values()]
    if isinstance(result, Axes):
        drawn = [line.get_xydata() for line in result.lines]
        drawn += [dots.get_offsets() for dots in result.collections]
        pyplot.close(result.figure)
        return numbers_in([drawn, [text.get_text() for text in result.texts]])
    if isinstance(result, list | tuple):
        return list(map(numbers_in, result))
    if isinstance(result, np.ndarray) and result.dtype.kind in "biuf":
        return (result + 0.0).astype(float).tobytes()
    return repr(result)


def outcome(function, given):
    """The numbers of its result, or its refusal. Arithmetic in a narrow type must not overflow."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", "overflow|invalid value")
        try:
            return numbers_in(function(**given))
        except (TypeError, ValueError) as error:
            return error


@pytest.mark.parametrize(
    "title",
    [pytest.param(title, marks=[pytest.mark.slow] * title.startswith(SLOW)) for title in CALLS],
)
def test_a_type_changes_no_result(title, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function, numbers = CALLS[title]
    assert not isinstance(sound := outcome(function, numbers), Exception), sound
    faults = []
    for name, plain in numbers.items():
        ones = np.ones_like(plain).tolist()
        truths = {kind: form for kind, form in forms_of(ones).items() if is_truth(kind)}
        trials = [(plain, forms_of(plain)), (ones, truths)]
        if np.ndim(plain):
            with_nan = np.array(plain, float)
            with_nan.flat[-1] = np.nan
            trials.append((with_nan, forms_with_a_gap(plain)))
        for values, forms in trials:
            expected = outcome(function, numbers | {name: values})
            if (title, name) == ("sweep", "parameters"):
                forms.pop("mapping", None)  # whose keys label the values
            for kind, form in forms.items():
                found = outcome(function, numbers | {name: form})
                must_work = values is plain and ALWAYS_TAKEN.match(kind)
                if fault := fault_in(found, expected, name, must_work):
                    faults.append(f"{name}={values} as {kind}: {fault}")
    assert not faults, "\n".join(faults)


def is_truth(kind):
    return bool(re.search(r"\?|[bB]ool|truth", kind))


def fault_in(found, expected, name, must_work):
    if not isinstance(found, Exception):
        return None if found == expected else f"another result than {str(expected)[:60]}"
    is_named = name[:5] in str(found) or str(found) == str(expected)
    return None if is_named and not must_work else repr(found)[:200]
