# An attribute is an array with a value for each agent, apart from the records.


cdef struct Attribute:
    char* values      # float64, int64 or bool; whoever holds this keeps the array alive
    char kind         # NumPy's letter for that: f, i or b
    Py_ssize_t pitch  # bytes from one agent to the next


cdef Attribute attribute_of(list owner, values) except *:
    dtype = values.dtype
    cdef char kind = ord(dtype.kind)
    is_known = kind == c"b" or (kind == c"f" or kind == c"i") and dtype.itemsize == 8
    if not (is_known and dtype.isnative and values.flags.c_contiguous):
        raise TypeError("an attribute must be a contiguous array of float64, int64 or bool")
    owner.append(values)
    return Attribute(<char*>address_of(values), kind, values.strides[0])


cdef inline double value_at(Attribute attribute, Py_ssize_t agent) noexcept nogil:
    if attribute.kind == c"f":
        return (<double*>attribute.values)[agent]
    return key_at(attribute, agent)


cdef inline int64_t key_at(Attribute attribute, Py_ssize_t agent) noexcept nogil:
    """Equal for equal values, and 0 for zero. Unlike a float64, it keeps all digits of an id."""
    if attribute.kind == c"f":
        return bits((<double*>attribute.values)[agent] + 0.0)  # never -0
    if attribute.kind == c"i":
        return (<int64_t*>attribute.values)[agent]
    return attribute.values[agent]
