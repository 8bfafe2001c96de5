# A persistent thread pool, in which the caller works too.
#
# Each thread begins with its own share of the chunks, whose agents are still in its cache from the
# last walk. It then helps with the others' shares.

cdef extern from "pythread.h" nogil:
    ctypedef void* Lock "PyThread_type_lock"
    Lock new_lock "PyThread_allocate_lock"()
    void free_lock "PyThread_free_lock"(Lock lock)
    int acquire_lock "PyThread_acquire_lock"(Lock lock, int wait)
    void release_lock "PyThread_release_lock"(Lock lock)
    unsigned long start_thread "PyThread_start_new_thread"(
        void (*main)(void*) noexcept nogil, void* argument)


ctypedef void (*ChunkWork)(void* context, Py_ssize_t chunk, Py_ssize_t thread) noexcept nogil

cdef enum:
    # A helper goes IDLE -> CALLED -> BUSY -> IDLE, and from IDLE to ASLEEP if no call comes.
    IDLE, ASLEEP, CALLED, BUSY, DISMISSED, GONE

cdef enum:
    SPINS = 4000  # long enough to bridge the gap between two operations


cdef struct Share:
    long next_chunk    # the first that no thread has taken; atomic
    long end           # the chunk after its last
    char[112] padding  # so that two threads do not write to one cache line


cdef struct SharedWork:
    ChunkWork work      # called once for each chunk
    void* context       # its first argument
    Share* shares       # by thread
    Py_ssize_t threads  # that take part


cdef struct Helper:
    # A thread of the pool, other than the caller's.
    long state         # one of the states above; atomic
    Lock alarm         # it sleeps on this
    SharedWork* job    # shared by all helpers
    Py_ssize_t thread  # its number; the caller is 0


cdef inline void take_chunks(SharedWork* job, Py_ssize_t thread) noexcept nogil:
    cdef Share* share
    cdef Py_ssize_t k
    cdef long chunk
    for k in range(thread, thread + job.threads):
        share = &job.shares[k % job.threads]
        while atomic_load(&share.next_chunk) < share.end:
            chunk = take_next(&share.next_chunk)
            if chunk < share.end:
                job.work(job.context, chunk, thread)


cdef void serve(void* argument) noexcept nogil:
    """A helper's whole life."""
    cdef Helper* helper = <Helper*>argument
    cdef long state = IDLE, spins = 0
    while state != DISMISSED:
        if state == CALLED and atomic_replace(&helper.state, CALLED, BUSY):
            take_chunks(helper.job, helper.thread)
            atomic_exchange(&helper.state, IDLE)
            spins = 0
        elif spins > SPINS and atomic_replace(&helper.state, IDLE, ASLEEP):
            acquire_lock(helper.alarm, True)
            spins = 0
        else:
            cpu_pause()
            spins += 1
        state = atomic_load(&helper.state)
    atomic_exchange(&helper.state, GONE)


cdef inline void notify(Helper* helper, long state) noexcept nogil:
    """Set a helper's state, and wake it if it sleeps."""
    if atomic_exchange(&helper.state, state) == ASLEEP:
        release_lock(helper.alarm)


cdef inline void await_rest(Helper* helper) noexcept nogil:
    """Wait until a helper has finished its work, or has gone."""
    cdef long spins = 0, state = atomic_load(&helper.state)
    while state == BUSY or state == DISMISSED:
        spins += 1
        if spins > SPINS:
            cpu_yield()
            if atomic_load(&has_slow_loop) and atomic_exchange(&has_slow_loop, 0):
                look_for_interruption()
        else:
            cpu_pause()
        state = atomic_load(&helper.state)


@cython.final
@cython.no_gc_clear  # __dealloc__ needs the memory
cdef class Pool:
    cdef list memory
    cdef Helper** helpers
    cdef SharedWork* job
    cdef Py_ssize_t wanted, started
    cdef long process
    cdef bint is_held_back  # the caller does all the work

    def __cinit__(self, Py_ssize_t threads):
        self.memory = []
        self.wanted = threads - 1
        self.helpers = <Helper**>allocate(self.memory, self.wanted * sizeof(Helper*))
        self.job = <SharedWork*>allocate(self.memory, sizeof(SharedWork))
        self.job.shares = <Share*>allocate(self.memory, threads * sizeof(Share))

    cdef int start(self) except -1:
        """Start the helpers that this process lacks: after a fork, that is all of them."""
        cdef Helper* helper
        if self.process != process_id():
            self.process, self.started = process_id(), 0
        while self.started < self.wanted:
            helper = <Helper*>allocate(self.memory, sizeof(Helper))
            helper[0] = Helper(IDLE, new_lock(), self.job, self.started + 1)
            if helper.alarm == NULL:
                raise MemoryError("cannot allocate a lock")
            acquire_lock(helper.alarm, True)
            if start_thread(serve, helper) == <unsigned long>-1:
                free_lock(helper.alarm)
                raise RuntimeError(f"cannot start {self.wanted + 1} threads; ask for fewer")
            self.helpers[self.started] = helper
            self.started += 1
        return 0

    cdef void run(self, ChunkWork work, void* context, Py_ssize_t chunks) noexcept nogil:
        """Do every chunk, and return when all are done."""
        cdef Py_ssize_t k, called = min(self.started, chunks - 1)
        if called <= 0 or self.is_held_back:
            for k in range(chunks):
                work(context, k, 0)
            return
        self.job.work, self.job.context, self.job.threads = work, context, called + 1
        for k in range(called + 1):
            self.job.shares[k].next_chunk = k * chunks // (called + 1)
            self.job.shares[k].end = (k + 1) * chunks // (called + 1)
        for k in range(called):
            notify(self.helpers[k], CALLED)
        take_chunks(self.job, 0)
        for k in range(called):
            # A helper that never got a core is not waited for.
            if not atomic_replace(&self.helpers[k].state, CALLED, IDLE):
                await_rest(self.helpers[k])

    def __dealloc__(self):
        cdef Py_ssize_t k
        if self.process != process_id():
            return
        for k in range(self.started):
            notify(self.helpers[k], DISMISSED)
        for k in range(self.started):
            await_rest(self.helpers[k])
            free_lock(self.helpers[k].alarm)


cdef inline void lock(long* cell) noexcept nogil:
    """For a few instructions' worth of work."""
    while not atomic_replace(cell, 0, 1):
        cpu_yield()


cdef inline void unlock(long* cell) noexcept nogil:
    atomic_exchange(cell, 0)
