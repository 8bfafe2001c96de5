# Every barter of the recorded steps. It has no columns in an entry.


@cython.final
cdef class TradeLog(Measure):
    cdef LoggedBarter[::1] room
    cdef BarterLog log
    cdef public Py_ssize_t kept         # barters of the entries that are kept
    cdef public Py_ssize_t provisional  # and after them, those of a provisional entry

    def use_room(self, LoggedBarter[::1] room) -> None:
        """It starts with the barters so far, and is long enough for all of the next run's."""
        self.room, self.log.barters, self.log.room = room, &room[0], room.shape[0]

    cdef void connect(self, Tally* tally, double* counts) noexcept nogil:
        tally.log = &self.log

    cdef void begin_step(self) noexcept nogil:
        """The provisional barters stay until the step is whole, as it may be undone."""
        self.log.count = self.kept + self.provisional

    cdef int write(self, Walker walker, const Tally* tally, double* out) except -1 nogil:
        if self.log.count > self.log.room:
            with gil:
                raise IndexError("the trade log has no room for so many trades in one step; "
                                 "record 'volumes' instead")
        return 0

    cdef void end_step(self, Walker walker, Entries entries, Py_ssize_t column) noexcept nogil:
        cdef bint is_kept = not entries.provisional
        cdef LoggedBarter* first = self.log.barters + self.kept
        cdef Py_ssize_t count = self.log.count - self.kept - self.provisional
        memmove(first, first + self.provisional, count * sizeof(LoggedBarter))
        self.kept, self.provisional = self.kept + is_kept * count, (not is_kept) * count
