# What the step loop knows of a measure, and the entries that measures write.


@cython.final
cdef class Entries:
    """One line of `numbers` for each recorded step: the step, then each measure's columns. The
    last may be provisional: it is the latest step, was not due, and gives way to the next."""

    cdef public double[:, ::1] numbers
    cdef public Py_ssize_t kept  # entries that are not provisional
    cdef public bint provisional

    def __init__(self, numbers):
        self.numbers = numbers

    cdef int require_room(self, int64_t kept_more) except -1:
        """For that many entries that are kept, and one after them."""
        if self.kept + kept_more >= self.numbers.shape[0]:
            raise IndexError("there is no room for the entries of these steps")
        return 0

    cdef inline void add(self, const double* entry, bint keep) noexcept nogil:
        memcpy(&self.numbers[self.kept, 0], entry, self.numbers.shape[1] * sizeof(double))
        self.kept += keep
        self.provisional = not keep


cdef class Measure(Visitor):
    """Writes its own columns of an entry. Its Python side declares what they hold."""

    cdef Py_ssize_t count_size  # how many counts it needs in each thread's tally

    cdef int attach(self, Walker walker) except -1:
        """Called whenever the loop gets a new walker."""
        return 0

    cdef void begin_step(self) noexcept nogil:
        """Before a measured step."""
        pass

    cdef void end_step(self, Walker walker, Entries entries, Py_ssize_t column) noexcept nogil:
        """Once its entry has been added, in which this is its first column."""
        pass

    cdef void connect(self, Tally* tally, double* counts) noexcept nogil:
        """Tell the operations where to count."""
        pass

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        """The walker's moments are fresh, and `tally` is that of all threads. It may walk."""
        return 0
