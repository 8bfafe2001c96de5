# Every barter of the recorded steps. It has no columns in an entry.


@cython.final
cdef class TradeLog(Measure):
    cdef LoggedBarter[::1] room
    cdef BarterLog log
    cdef public Py_ssize_t kept         # barters of the entries that are kept
    cdef public Py_ssize_t provisional  # and after them, those of a provisional entry

    def use_room(self, LoggedBarter[::1] room) -> None:
        """It starts with the barters so far, and is long enough for all of the next run's."""
        self.room, self.log.barters = room, &room[0]

    cdef void connect(self, Tally* tally, double* counts) noexcept nogil:
        tally.log = &self.log

    cdef void begin_step(self) noexcept nogil:
        self.log.count, self.provisional = self.kept, 0

    cdef void end_step(self, bint is_kept) noexcept nogil:
        if is_kept:
            self.kept = self.log.count
        self.provisional = self.log.count - self.kept
