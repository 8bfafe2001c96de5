# Single parts of the engine, for the tests and the benchmarks.


def powers(
    const double[::1] above, const double[::1] below, const double[::1] nu, double[::1] out
) -> None:
    cdef Py_ssize_t k
    for k in range(out.shape[0]):
        out[k] = pow_ratio(above[k], below[k], nu[k])


def matching(Pairing pairing, int64_t step, uint32_t[::1] out) -> int:
    """Write a step's first partners, second partners and singles. Return the number of pairs.
    `out` has room for NAME_SLACK more than the agents."""
    with nogil:
        pairing.redraw(step)
        pairing.name(FIRST, 0, pairing.pairs, &out[0])
        pairing.name(SECOND, 0, pairing.pairs, &out[pairing.pairs])
        pairing.name(ALONE, 0, pairing.singles, &out[2 * pairing.pairs])
    return pairing.pairs


def best_pairs(
    double[:, ::1] u, double[:, ::1] h, double[:, ::1] out, Py_ssize_t repeats=1
) -> None:
    """Search lanes of (products, lanes) arrays. `out` gets the four rows of `Best`."""
    cdef list memory = []
    cdef Block block
    cdef Py_ssize_t _
    block.products, block.pitch, block.half = u.shape[0], u.shape[1], u.shape[1]
    block.stride, block.ahead_column, block.ahead = 0, 0, NULL
    cdef double* work = <double*>allocate(memory, search_rows(block.products) * block.pitch * 8)
    cdef Best best = Best(&out[0, 0], &out[1, 0], &out[2, 0], &out[3, 0])
    for _ in range(repeats):
        search(&block, best, &u[0, 0], &h[0, 0], work)


@cython.final
cdef class Touch(Operation):
    """Only reads and writes each agent, in the order of a pairing: the limit that memory sets."""

    cdef Pairing pairing

    def __init__(self, Pairing pairing):
        self.pairing = pairing

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        self.pairing.redraw(step.number)
        walker.walk(self, self.pairing, True, step.observe)
        return 0
