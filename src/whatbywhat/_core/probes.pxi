# Single parts of the engine, for the tests and the benchmarks.


def powers(
    const double[::1] above, const double[::1] below, const double[::1] nu, double[::1] out
) -> None:
    cdef Py_ssize_t k
    for k in range(out.shape[0]):
        out[k] = pow_ratio(above[k], below[k], nu[k])


def matching(Pairing pairing, int64_t step, uint32_t[::1] out) -> int:
    """Write a step's first partners, second partners and singles. Return the number of pairs.
    `out` has room for ID_SLACK more than the agents."""
    with nogil:
        pairing.redraw(step)
        pairing.write_ids(FIRST, 0, pairing.pairs, &out[0])
        pairing.write_ids(SECOND, 0, pairing.pairs, &out[pairing.pairs])
        pairing.write_ids(ALONE, 0, pairing.singles, &out[2 * pairing.pairs])
    return pairing.pairs


def best_pairs(
    const double[:, ::1] u, const double[:, ::1] h, double[:, ::1] out, Py_ssize_t repeats=1
) -> None:
    """Search (products, lanes) arrays, for one block's pairs. `out` gets the rows of `Best`."""
    cdef list memory = []
    cdef Block block
    cdef Py_ssize_t _, k, products = u.shape[0], size = u.shape[1] * sizeof(double)
    cdef double* rows = <double*>allocate(
        memory, (4 + 2 * products + search_rows(products)) * PITCH * sizeof(double))
    cdef Best best = Best(rows, row(rows, 1), row(rows, 2), row(rows, 3))
    if u.shape[1] > MOST_LANES or u.shape[1] % TILE:
        raise ValueError("the lanes must be whole tiles, and fit a block")
    block.products, block.half = products, u.shape[1]
    block.stride, block.ahead_column, block.ahead = 0, 0, NULL
    for k in range(products):
        memcpy(row(rows, 4 + k), &u[k, 0], size)
        memcpy(row(rows, 4 + products + k), &h[k, 0], size)
    for _ in range(repeats):
        search(&block, best, row(rows, 4), row(rows, 4 + products), NULL,
               row(rows, 4 + 2 * products))
    for k in range(4):
        memcpy(&out[k, 0], row(rows, k), size)


@cython.final
cdef class Touch(Operation):
    """Only reads and writes each agent, in the order of a pairing: the limit that memory sets."""

    cdef Pairing pairing

    def __init__(self, Pairing pairing):
        self.pairing = pairing

    cdef int apply(self, Walker walker, Step* step) except -1 nogil:
        self.pairing.redraw(step.draws)
        walker.walk(self, self.pairing, is_last=True)
        return 0
