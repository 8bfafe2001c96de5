"""Any attribute has a histogram, in which each agent with a number is counted once."""

import numpy as np
import pytest

from whatbywhat._support.histogram import histogram_of

SAMPLES = {
    "equal": [2.5] * 9,
    "equal and huge": [1e300] * 2,
    "truth values": [True, False, True],
    "whole": np.arange(1000) % 107,
    "huge and whole": [2**62, 2**62 + 1],
    "one digit apart": [1.0, np.nextafter(1, 2)],
    "the whole range": [-1.7e308, 0, 1.7e308],
    "with gaps": [1, np.nan, 3],
    "only gaps": [np.nan],
    "a long tail": np.geomspace(1, 1e9, 100),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_nobody_is_lost(name):
    values = np.array(SAMPLES[name])
    label, edges, shares = histogram_of("x", values)
    assert shares.sum() == pytest.approx(np.isfinite(values).mean())
    assert np.isfinite(edges).all()
    assert (edges[1:] > edges[:-1]).all()
    assert label == ("log10 of x" if name == "a long tail" else "x")


def test_each_bin_has_equally_many_whole_numbers():
    assert len(set(histogram_of("x", np.arange(-6, 300)).shares[:-1])) == 1
