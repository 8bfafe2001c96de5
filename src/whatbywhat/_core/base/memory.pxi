# Scratch memory that the garbage collector frees.


@cython.final
cdef class Buffer:
    """Zeroed bytes that start on a cache line and share none with another buffer."""

    cdef void* allocation
    cdef void* data

    def __cinit__(self, size_t size):
        self.allocation = calloc(size + 128, 1)
        if self.allocation == NULL:
            raise MemoryError(f"cannot allocate {size:,} bytes of working memory")
        self.data = <void*>((<size_t>self.allocation + 63) & ~<size_t>63)

    def __dealloc__(self):
        free(self.allocation)


cdef void* allocate(list owner, size_t size) except NULL:
    """Memory that lives as long as `owner`."""
    cdef Buffer buffer = Buffer(size)
    owner.append(buffer)
    return buffer.data


cdef void** borrow_all(list owner, object items) except NULL:
    """An array of the items, for loops that run without the GIL."""
    cdef void** array = <void**>allocate(owner, len(items) * sizeof(void*))
    cdef Py_ssize_t k
    for k, item in enumerate(items):
        owner.append(item)
        array[k] = <void*>item
    return array


cpdef size_t address_of(array) except? 0:
    """Return where a contiguous array's numbers are. NumPy's own ways take ten times as long."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef size_t address = <size_t>view.buf
    PyBuffer_Release(&view)
    return address
