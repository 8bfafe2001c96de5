# Whether a short step is quicker on one thread. That depends on how far apart the cores are, and on
# what else they do, so it is found by trial. The number of threads changes no bit.

cdef double STRETCH_SECONDS = 2.5e-4  # steps are timed in stretches of about this length
cdef double LONGEST_TRIED = 2e-3      # a longer step always gains from threads
cdef double TRIALS_SHARE = 0.01       # of the run's time, which trials may lose
cdef int TRIAL_STRETCHES = 3          # the first only wakes the threads and fills their caches


@cython.final
cdef class ThreadChoice:
    cdef bint is_alone     # steps now run on one thread
    cdef double[2] pace    # by `is_alone`, the seconds for a step when last timed
    cdef double last_pace  # of the previous stretch, if that ran the same way
    cdef int trial_left    # stretches
    cdef double allowance  # the seconds that the next trial may lose
    cdef int64_t stretch, steps_left
    cdef double seconds    # of this stretch so far, less the clock's reading while it runs

    def __cinit__(self):
        self.stretch = self.steps_left = 1
        self.last_pace = INFINITY

    cdef inline void resume(self) noexcept nogil:
        self.seconds -= clock_seconds()

    cdef inline void pause(self) noexcept nogil:
        self.seconds += clock_seconds()

    cdef inline void count_step(self) noexcept nogil:
        self.steps_left -= 1
        if self.steps_left == 0:
            self.pause()
            self.end_stretch()
            self.resume()

    cdef void end_stretch(self) noexcept nogil:
        """The quicker of two stretches counts, as any one may have been interrupted."""
        cdef double latest = max(self.seconds, 1e-7) / self.stretch
        cdef double own = min(latest, self.last_pace), other = self.pace[not self.is_alone]
        self.pace[self.is_alone], self.last_pace = own, latest
        if self.trial_left:
            self.trial_left -= 1
            if self.trial_left == 0 and own > other:
                self.change_way()
        elif self.is_alone or own < LONGEST_TRIED:
            self.allowance += TRIALS_SHARE * self.seconds
            if self.allowance > TRIAL_STRETCHES * self.stretch * max(other - own, own / 4):
                self.allowance, self.trial_left = 0, TRIAL_STRETCHES
                self.change_way()
        self.stretch = self.steps_left = 1 + <int64_t>(STRETCH_SECONDS / own)
        self.seconds = 0

    cdef inline void change_way(self) noexcept nogil:
        self.is_alone, self.last_pace = not self.is_alone, INFINITY
