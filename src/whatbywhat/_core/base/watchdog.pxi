# Stops a user's compiled function that loops or recurses without end. Its code calls these.
#
# Ctrl-C normally waits for the end of a step, which leaves the economy whole. So only a loop that
# has itself run for over a second looks for it.

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"() except -1
    unsigned long thread_id "PyThread_get_thread_ident"() nogil


cpdef enum Watch:
    ABANDON = -1
    TOO_DEEP = -2


cdef enum:
    MOST_STACK = 1 << 20  # bytes; Python's threads have at least twice that


cdef long has_slow_loop = 0  # on some thread, since the main one last looked for a signal
cdef long is_abandoning = 0
cdef dict interruptions = {}  # by thread, what a signal's handler has raised


cdef void look_for_interruption() noexcept with gil:
    """Python runs the handlers of signals only on its main thread."""
    try:
        check_signals()
    except BaseException as error:
        interruptions[thread_id()] = error
        atomic_exchange(&is_abandoning, 1)


def take_interruption():
    """Return what has interrupted this thread's last call of the engine, or None."""
    error = interruptions.pop(thread_id(), None) if interruptions else None
    if error is not None:
        atomic_exchange(&is_abandoning, 0)
    return error


cdef int64_t watch_loop(int64_t since) noexcept nogil:
    """A loop passes 0 at first, and then the last result, unless that was ABANDON."""
    cdef int64_t now = time(NULL)
    if since and now - since >= 2:
        atomic_exchange(&has_slow_loop, 1)
        look_for_interruption()
        since = now - 1
    return <int64_t>ABANDON if atomic_load(&is_abandoning) else since or now


cdef inline void start_recursion() noexcept nogil:
    own_recursion.stack_start, own_recursion.since = stack_address(), 0


cdef int64_t watch_recursion(char* frame) noexcept nogil:
    """Return a `Watch` if a helper whose frame is at this address must not go on."""
    if own_recursion.stack_start - frame > MOST_STACK:
        return TOO_DEEP
    own_recursion.calls += 1
    if own_recursion.calls % 1024 == 0:
        own_recursion.since = watch_loop(own_recursion.since)
    return own_recursion.since


WATCH_LOOP, WATCH_RECURSION = <size_t>watch_loop, <size_t>watch_recursion
