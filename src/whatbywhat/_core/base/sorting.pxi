# The sort of users' compiled functions. NumPy's is far faster than Numba's, and needs no compiling.

cdef extern from "Python.h":
    object view_of_memory "PyMemoryView_FromMemory"(char* start, Py_ssize_t size, int flags)


cdef enum:
    MOST_INSERTED = 48  # numbers; for more, it is worth taking the GIL
    WRITEABLE = 0x200   # Python's PyBUF_WRITE


cdef int64_t sort_reals(double* numbers, int64_t count) noexcept nogil:
    """Sort them with any NaN last, and return 0, or 1 if there was no memory."""
    cdef int64_t k, place
    cdef double number
    if count > MOST_INSERTED:
        return sort_with_numpy(numbers, count)
    for k in range(1, count):
        number, place = numbers[k], k
        while place and number == number and not numbers[place - 1] <= number:
            numbers[place] = numbers[place - 1]
            place -= 1
        numbers[place] = number
    return 0


cdef int64_t sort_with_numpy(double* numbers, int64_t count) noexcept with gil:
    """No Python code runs here, so no signal's handler can interrupt it."""
    try:
        frombuffer(view_of_memory(<char*>numbers, count * sizeof(double), WRITEABLE)).sort()
    except MemoryError:
        return 1
    return 0


SORT_REALS = <size_t>sort_reals
