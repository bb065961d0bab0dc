# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""The wrapper around the C kernel: it takes hold of buffers and releases the GIL.

Every array here is flat and contiguous. Lengths are checked; the values of indices are trusted.
"""

from libc.stddef cimport ptrdiff_t

from . cimport _kernel as c

from math import prod

from ._errors import SolveError

# Below this many points, releasing the GIL would take a noticeable share of the call.
cdef size_t WORTH_RELEASING = 512

# name: (code, number of inputs, number of outputs)
OPERATIONS = {
    "evaluate": (c.OP_EVALUATE, 1, 4),
    "current": (c.OP_CURRENT, 1, 1),
    "terminal": (c.OP_TERMINAL, 1, 3),
    "load": (c.OP_LOAD, 1, 4),
    "voltage": (c.OP_VOLTAGE, 1, 1),
    "admittance": (c.OP_ADMITTANCE, 2, 2),
    "noise": (c.OP_NOISE, 2, 4),
    "limit": (c.OP_LIMIT, 2, 2),
    "properties": (c.OP_PROPERTIES, 1, 2),
    "derivatives": (c.OP_DERIVATIVES, 1, 4),
    "sensitivity": (c.OP_SENSITIVITY, 1, 4),
    "terminal_sensitivity": (c.OP_TERMINAL_SENSITIVITY, 1, 4),
    "resistance_sensitivity": (c.OP_RESISTANCE_SENSITIVITY, 1, 1),
}
INPUTS = {c.dk_slot_name(k).decode(): k for k in range(c.DK_FIRST_CONSTANT)}
CONSTANTS = {c.dk_slot_name(k).decode(): k for k in range(c.DK_FIRST_CONSTANT, c.DK_SLOTS)}


def backend():
    """Return the instruction set in use: "avx512", "avx2", "neon" or "scalar".

    It is the best that the CPU has, unless the environment variable DIODEKERN_BACKEND names one.
    """
    return c.dk_backend().decode()


def backends():
    """Return the backends that this CPU can run, best first."""
    names = []
    while c.dk_backend_name(len(names)) != NULL:
        names.append(c.dk_backend_name(len(names)).decode())
    return names


def use_backend(str name):
    if not c.dk_use_backend(name.encode()):
        raise ValueError(f"this CPU runs {', '.join(backends())}, but not {name}")


if c.dk_backend() == NULL:
    raise ImportError(f"DIODEKERN_BACKEND must be one of {', '.join(backends())} on this CPU")


def math(str function, const double[::1] x, double[::1] y):
    """Apply one of the kernel's own elementary functions, so that its error can be measured."""
    require_length(y.shape[0], x.shape[0])
    c.dk_math(["exp", "expm1", "log", "log1p"].index(function), x.shape[0], &x[0], &y[0])


cdef int require_length(size_t length, size_t wanted) except -1:
    if length != wanted:
        raise ValueError(f"an array has {length} elements where {wanted} are needed")
    return 0


cdef class Kernel:
    """A prepared diode, or a flat bank of them. `inputs` maps C names to floats or arrays."""

    cdef c.dk_diode *diode
    cdef tuple shape
    cdef list borrowed  # the C side keeps pointers into these

    def __cinit__(self, int model, tuple shape not None, dict inputs):
        cdef size_t size = prod(shape)
        cdef const double[::1] row
        cdef int status
        self.diode = c.dk_new(model, size)
        if self.diode == NULL:
            raise MemoryError
        self.shape, self.borrowed = shape, []
        for name, value in inputs.items():
            if isinstance(value, float):
                c.dk_set(self.diode, INPUTS[name], value, NULL)
            else:
                row = value
                require_length(row.shape[0], size)
                self.borrowed.append(row)
                c.dk_set(self.diode, INPUTS[name], 0, &row[0])
        with nogil:
            status = c.dk_prepare(self.diode)
        if status == c.DK_NO_MEMORY:
            raise MemoryError

    def __dealloc__(self):
        c.dk_free(self.diode)

    @property
    def address(self):
        """Where the dk_diode is, for compiled callers. It lives as long as this object."""
        return <size_t>self.diode

    @property
    def varies(self):
        """Whether the diodes differ, so that it matters which one a point belongs to."""
        return self.diode.varies

    @property
    def area_counts_units(self):
        return self.diode.area_counts_units

    def notes(self):
        """Return what preparing came across, each with the first diode that had it."""
        return {
            c.dk_note_name(k).decode(): self.diode.first_note[k]
            for k in range(c.DK_NOTE_COUNT)
            if self.diode.first_note[k] != c.DK_NOWHERE
        }

    def stored(self, int slot):
        """Return a slot: a float if the bank shares it, else the bytes of its row."""
        cdef const char *row = <const char *>self.diode.row[slot]
        if row == NULL:
            return self.diode.value[slot]
        return row[:self.diode.size * sizeof(double)]

    def quick(self, int op, x, out, workers, int count, type result):
        """Return the `count` outputs of an ordinary call, as a `result`; else None."""
        if type(workers) is not int or not (workers == 1 or workers == -1 or workers > 0):
            return None
        return quick_call(self.diode, self.shape, op, x, out, count, result)


cdef class Job:
    """One operation over fixed arrays. Point j belongs to diode which[j], else to diode j."""

    cdef c.dk_job job
    cdef const ptrdiff_t *which
    cdef list held

    def __cinit__(self, Kernel kernel not None, str operation, int option, inputs, outputs, which):
        cdef const double[::1] source
        cdef double[::1] target
        cdef const Py_ssize_t[::1] indices
        cdef int k
        self.job.op, input_count, output_count = OPERATIONS[operation]
        self.job.option = option
        self.job.diode = kernel.diode
        self.job.n = len(inputs[0])
        self.held = [kernel]
        for k in range(input_count):
            source = inputs[k]
            require_length(source.shape[0], self.job.n)
            self.job.inputs[k] = &source[0]
            self.held.append(source)
        for k in range(output_count):
            target = outputs[k]
            require_length(target.shape[0], self.job.n)
            self.job.outputs[k] = &target[0]
            self.held.append(target)
        if which is not None:
            indices = which
            require_length(indices.shape[0], self.job.n)
            self.which = <const ptrdiff_t *>&indices[0]
            self.held.append(indices)
        elif kernel.diode.varies:
            require_length(self.job.n, kernel.diode.size)

    cpdef size_t run(self, size_t start, size_t stop) noexcept:
        """Do the points from start up to stop, and return the number with no solution."""
        stop = min(stop, self.job.n)
        if start >= stop:
            return 0
        cdef c.dk_job part = c.dk_slice(&self.job, start, stop - start)
        cdef const ptrdiff_t *which = self.which + start if self.which else NULL
        if part.n < WORTH_RELEASING:
            return c.dk_run_indexed(&part, which)
        with nogil:
            return c.dk_run_indexed(&part, which)

    def __call__(self):
        if self.run(0, self.job.n):
            raise SolveError("a terminal voltage has no solution; its outputs are NaN")


include "_quick.pxi"
include "_stamp.pxi"
include "_capi.pxi"
