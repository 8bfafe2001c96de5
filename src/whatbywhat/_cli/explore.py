"""`explore`, the live page."""

from argparse import Namespace

from ..explorer import show
from ..explorer.model import Model
from .sources import open_source


def explore(options: Namespace) -> int:
    source = open_source(options, needs_steps=False)
    run = source.run_options
    recording = {name: value for name, value in run.items() if name in ("record", "by")}
    seed = 1 if source.seed is None else source.seed
    command = [options.source, *options.set]
    model = Model(source.factory, None, seed, run.get("steps"), recording, command)
    show(model, options.port, not options.no_browser)
    return 0
