# Plain decimal numbers out of a table's text, correctly rounded.

cdef extern from "Python.h":
    const char* PyUnicode_AsUTF8AndSize(object text, Py_ssize_t* size) except NULL

cdef double[23] POWERS_OF_TEN = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22]  # all that float64 holds exactly


cdef inline const char* read_digits(const char* at, uint64_t* number) noexcept nogil:
    while c"0" <= at[0] <= c"9":
        number[0] = 10 * number[0] + (at[0] - c"0")
        at += 1
    return at


cdef inline const char* read_decimal(const char* start, double* out) except? NULL:
    """Return where it ends, or NULL if there is none. Up to 15 digits over a power of ten are a
    quotient of two exact numbers (Clinger, 1990). Python reads the rest."""
    cdef uint64_t digits = 0
    cdef const char* point = read_digits(start, &digits)
    cdef const char* end = read_digits(point + 1, &digits) if point[0] == c"." else point
    cdef char* stop
    if point > start and end - start <= 15 and end[0] != c"e" and end[0] != c"E":
        out[0] = <double><int64_t>digits / POWERS_OF_TEN[max(0, end - point - 1)]
        return end
    try:
        out[0] = PyOS_string_to_double(start, &stop, NULL)
    except ValueError:
        return NULL
    return stop


def count_lines(str text) -> int:
    """Several times as fast as `str.count`."""
    cdef Py_ssize_t size, lines = 0
    cdef const char* at = PyUnicode_AsUTF8AndSize(text, &size)
    cdef const char* end = at + size
    while True:
        at = <const char*>memchr(at, c"\n", end - at)
        if at == NULL:
            return lines
        at, lines = at + 1, lines + 1


def read_columns(
    str text, Py_ssize_t start, char delimiter, const Py_ssize_t[::1] places, double[:, ::1] out
) -> bool:
    """Read a line of the text for each column of `out`, and cell k into its row `places[k]`, unless
    that is -1. Return False at a line of another width, or at a cell that is no number. The lines
    begin `start` bytes into the text's UTF-8."""
    cdef const char* at = PyUnicode_AsUTF8AndSize(text, NULL) + start  # no copy, if it is ASCII
    cdef Py_ssize_t line, k, last = places.shape[0] - 1
    for line in range(out.shape[1]):
        for k in range(last + 1):
            if places[k] < 0:
                while at[0] != delimiter and at[0] != c"\n" and at[0]:
                    at += 1
            else:
                while at[0] == c" ":
                    at += 1
                at = read_decimal(at, &out[places[k], line])
            if at == NULL or at[0] != (c"\n" if k == last else delimiter):
                return False
            at += 1
    return True
