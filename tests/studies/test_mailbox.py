"""The shared memory through which forked workers return their results."""

import numpy as np
from numpy.testing import assert_array_equal

from whatbywhat.studies.mailbox import Mailbox


def test_arrays_of_any_size_arrive_and_outlast_the_next_message():
    rng, mailbox = np.random.default_rng(1), Mailbox()
    sent = [rng.random(shape) for shape in (0, 3, (200, 20), 3_000_000, 3_000_000, 600)]
    sent += [sent[2].T, sent[2][::2]]
    message = mailbox.pack(sent)
    arrived = mailbox.unpack(message)
    assert 24_000_000 < len(message.pickled) < 25_000_000  # one long array does not fit
    mailbox.pack(np.zeros(4_000_000))
    for found, expected in zip(arrived, sent, strict=True):
        assert_array_equal(found, expected, strict=True)
