# The wrapper of a dk_stamper. _stamping.py checks the indices, and works out the entries.

from libc.stdint cimport int32_t
from libc.string cimport memset


cdef const int32_t *places(const int32_t[::1] array, size_t length) except? NULL:
    if array is None:
        return NULL
    require_length(array.shape[0], length)
    return &array[0]


cdef class Stamp:
    """Diodes bound to a host's arrays. Those that are not wanted are None."""

    cdef c.dk_stamper *stamper
    cdef bint releases
    cdef list held  # the C side keeps pointers into these

    cdef double *hold(self, double[::1] array) except? NULL:
        if array is None:
            return NULL
        self.held.append(array)
        return &array[0]

    def __cinit__(
        self, Kernel kernel not None, const Py_ssize_t[::1] which, nodes, vectors, matrices,
        entries, last, resistors
    ):
        cdef c.dk_circuit circuit
        cdef c.dk_branches *b = &circuit.junctions
        cdef int k
        memset(&circuit, 0, sizeof(circuit))
        self.held = [kernel]
        circuit.diode = kernel.diode
        circuit.last = self.hold(last)
        circuit.through_rs = resistors is None
        if which is not None:
            circuit.which = <const ptrdiff_t *>&which[0]
            self.held.append(which)

        b.n = len(nodes) // 2
        b.nodes = places(nodes, 2 * b.n)
        for k in range(2):
            b.vector[k] = self.hold(vectors[k])
            b.matrix[k] = self.hold(matrices[k])
            b.entries[k] = places(entries[k], 4 * b.n)
        if resistors is not None:
            conductances, resistor_nodes, resistor_entries = resistors
            circuit.resistor_g = self.hold(conductances)
            b = &circuit.resistors
            b.n = len(conductances)
            b.nodes = places(resistor_nodes, 2 * b.n)
            b.vector[0] = circuit.junctions.vector[0]
            b.matrix[0] = circuit.junctions.matrix[0]
            b.entries[0] = places(resistor_entries, 4 * b.n)

        self.releases = circuit.junctions.n >= WORTH_RELEASING
        self.stamper = c.dk_new_stamper(&circuit)
        if self.stamper == NULL:
            raise MemoryError

    def __dealloc__(self):
        c.dk_free_stamper(self.stamper)

    def run(self, x, tuple shape):
        """Return the number of diodes that were limited, or -1 if a solve failed.

        Unless x is a contiguous float64 array of this shape, do nothing and return None.
        """
        cdef const double *data = plain_data(x, shape, False)
        cdef ptrdiff_t limited
        if data == NULL:
            return None
        if not self.releases:
            return c.dk_stamp(self.stamper, data)
        with nogil:
            limited = c.dk_stamp(self.stamper, data)
        return limited
