"""The peers of the gallery's whole economies, each started from an economy's own agents."""

import logging

import bamengine

from . import numba_lengnick, numba_mark0
from .mesa_lengnick import MesaLengnick
from .numba_models import stepping

logging.disable(logging.INFO)  # bamengine turns it on for all, which would slow Mesa down


def bamengine_with(firms, seed=0):
    sizes = {"n_firms": firms, "n_households": 5 * firms, "n_banks": firms // 10}
    return bamengine.Simulation.init(**sizes, seed=seed, log_level="ERROR", goods_kernel="numba")


def attributes_of(economy):
    return [population.attributes for population in economy.populations.values()]


def numba_lengnick_from(economy):
    return stepping(numba_lengnick.run, *numba_lengnick.starting_from(*attributes_of(economy)))


def mesa_lengnick_from(economy):
    return MesaLengnick(*attributes_of(economy)).advance


def numba_mark0_from(economy, parameters):
    arrays = numba_mark0.starting_from(*attributes_of(economy), economy.world["savings"])
    return stepping(numba_mark0.run, *arrays, *parameters.values())
