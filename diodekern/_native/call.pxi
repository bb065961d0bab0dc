# The one route from Python into the kernel: convert, broadcast, find room for the results, walk.

from cpython.complex cimport PyComplex_FromDoubles
from cpython.object cimport PyObject, PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from cpython.version cimport PY_VERSION_HEX

from . import pages, threads
from .._errors import SolveError


cdef extern from "Python.h":
    PyTypeObject PyTuple_Type
    object PyType_GenericAlloc(type kind, Py_ssize_t items)

ctypedef object (*constructor)(PyTypeObject *, PyObject *, PyObject *)

cdef object empty = np.empty, ONE = 1
cdef Py_ssize_t SHARED_FROM = threads.SHARED_FROM, LONG = pages.LONG
cdef dict DTYPES = {"f": np.dtype(float), "b": np.dtype(bool), "c": np.dtype(complex)}


cdef inline size_t run_walk(Walk *w, Py_ssize_t start, Py_ssize_t stop) noexcept:
    if stop - start < WORTH_RELEASING:
        return walk(w, start, stop)
    with nogil:
        return walk(w, start, stop)


cdef inline size_t at_numbers(Walk *w, double *y) noexcept:
    cdef c.dk_job job = empty_job(w)
    cdef int k
    job.first, job.n = 0, 1
    for k in range(w.inputs):
        job.inputs[k] = &w.operands[k].value
    for k in range(w.outputs):
        job.outputs[k] = y + k
    return c.dk_run_indexed(&job, NULL)


cdef class Job:
    """A walk that outlives the call that set it up, with the objects that it points into."""

    cdef Walk walk
    cdef tuple held

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        return run_walk(&self.walk, start, min(stop, self.walk.size))

    def __call__(self):
        if run_walk(&self.walk, 0, self.walk.size):
            raise SolveError("a terminal voltage has no solution; its outputs are NaN")


cdef Job keep(const Walk *w, tuple held):
    cdef Job job = Job.__new__(Job)
    job.walk, job.held = w[0], held
    return job


cdef inline void put(new, Py_ssize_t k, item) noexcept:
    """Fill in a tuple from PyTuple_New. Going by way of a list would cost as much as the kernel."""
    Py_INCREF(item)
    PyTuple_SET_ITEM(new, k, item)


cdef tuple replaced(tuple items, Py_ssize_t at, item):
    cdef tuple copy = PyTuple_New(len(items))
    cdef Py_ssize_t k
    for k in range(len(items)):
        put(copy, k, item if k == at else items[k])
    return copy


cdef tuple shape_of(int ndim, const Py_ssize_t *lengths):
    cdef tuple shape = PyTuple_New(ndim)
    cdef int axis
    for axis in range(ndim):
        put(shape, axis, lengths[axis])
    return shape


cdef class Operation:
    """One of the kernel's operations, as Python calls it.

    `inputs` maps each input's name to its unit. `kinds` has numpy's letter for each result: "f",
    "b", or "c", which takes two of the kernel's outputs. Several results are gathered in `result`,
    a kind of tuple. If there is a `first` operation, its results take the first input's place; it
    is done before that input is broadcast against the others.

    A subclass supplies `unwrap` and `failure`.
    """

    cdef readonly str name, kinds
    cdef readonly dict inputs
    cdef int code, input_count, output_count, result_count
    cdef char kind[4]
    cdef tuple names, units  # of what the kernel is given
    cdef type result
    cdef Operation first

    def __init__(self, str name, dict inputs, str kinds, type result=tuple, Operation first=None):
        self.name, self.inputs, self.kinds = name, inputs, kinds
        self.result, self.first, self.result_count = result, first, len(kinds)
        self.code, self.input_count, self.output_count = OPERATIONS[name]
        given = [*inputs.items()]
        given[:1] *= 1 if first is None else first.result_count
        self.names, self.units = zip(*given)
        require_length(len(given), self.input_count)
        require_length(len(kinds) + kinds.count("c"), self.output_count)
        for k, letter in enumerate(kinds):
            self.kind[k] = ord(letter)

    def apply(self, diode, tuple given, out=None, workers=1, int option=0):
        """Return the results for `diode` at the `given` inputs: floats for floats, else arrays."""
        return self.applied(diode, given, out, workers, option)

    cdef applied(self, diode, tuple given, out, workers, int option):
        cdef Py_ssize_t count = 1
        if workers is not ONE:
            count = min(threads.thread_count(workers), 1 << 16)
        for x in given:
            if not (type(x) is float or type(x) is ndarray or type(x) is list or is_number(x)):
                results = self.unwrap(diode, given, out, workers, option)
                if results is not None:
                    return self.returned(tuple(results))
                break
        cdef Kernel kernel = diode._kernel
        if self.first is not None:
            given = self.first.run(kernel, given[:1], None, count, 0) + given[1:]
        return self.returned(self.run(kernel, given, out, count, option))

    def apply_one(self, diode, Kernel kernel not None, x, out, workers):
        """The same for one input. A float needs no converting, and so no tuple to do that in."""
        cdef Walk w
        cdef double y[4]
        if type(x) is float and out is None and workers is ONE and kernel.layout.ndim == 0:
            self.begin(&w, kernel, 0)
            w.operands[0].value = x
            if not at_numbers(&w, y):
                return y[0] if self.result_count == 1 else self.returned(self.numbers(y))
        return self.applied(diode, (x,), out, workers, 0)

    @cython.final
    cdef inline void begin(self, Walk *w, Kernel kernel, int option) noexcept:
        w.op, w.option, w.diode, w.ndim = self.code, option, kernel.diode, 0
        w.inputs, w.outputs = self.input_count, self.output_count

    cdef run(self, Kernel kernel, tuple given, out, Py_ssize_t thread_count, int option):
        """Return a tuple of the results, which may be a `result` already."""
        cdef Walk w
        cdef double y[4]
        cdef size_t failures
        cdef tuple inputs = self.take_inputs(&w, kernel, given, option)
        if w.ndim == 0 and out is None:  # numbers have no layout to walk over
            failures = at_numbers(&w, y)
            outputs = self.numbers(y)
        else:
            if out is None:
                outputs = self.place_new(&w)
            else:
                outputs = place_given(&w, out)
                inputs = separate(&w, inputs, outputs, True)
            place(&w, &w.operands[w.inputs + w.outputs], &kernel.layout)
            settle(&w)
            if w.size < SHARED_FROM:
                failures = run_walk(&w, 0, w.size)
            else:
                job = keep(&w, (kernel, inputs, outputs))
                failures = threads.share(job.run, w.size, thread_count)
        if failures:
            raise self.failure(failures, inputs, outputs)
        return outputs

    def bind(self, diode, v, out):
        """Return a call that fills `out` from whatever `v` holds at the time."""
        cdef Walk w
        cdef int k
        cdef Kernel kernel = diode._kernel
        capsule = require_float64(v, self.names[0])
        self.take_inputs(&w, kernel, (asarray(v),), 0)
        if shape_of(w.ndim, w.shape) != v.shape:
            raise ValueError(f"v has shape {v.shape}, which the diode's {kernel.shape} would widen")
        place(&w, &w.operands[0], layout_in(capsule))  # even if it has no axes
        outputs = place_given(&w, out)
        separate(&w, (v,), outputs, False)
        for k in range(w.inputs + w.outputs):
            if v.size and not w.operands[k].in_place:
                raise TypeError("v and out must be C-contiguous arrays of float64")
        place(&w, &w.operands[w.inputs + w.outputs], &kernel.layout)
        settle(&w)
        return keep(&w, (kernel, v, outputs))

    cdef tuple take_inputs(self, Walk *w, Kernel kernel, tuple given, int option):
        """Convert the inputs, find the shape of the results, and place the inputs."""
        cdef const Layout *layouts[c.DK_MOST_INPUTS]
        cdef tuple capsules = ()
        cdef int k
        require_length(len(given), self.input_count)
        self.begin(w, kernel, option)
        cdef bint fits = widen(w, kernel.layout.ndim, kernel.layout.shape)
        for k in range(w.inputs):
            x = given[k]
            if type(x) is not float:
                x = reals(x, self.names[k], self.units[k])
                given = given if x is given[k] else replaced(given, k, x)
            if type(x) is float:
                layouts[k], w.operands[k].value = &NUMBER, x
            else:
                capsule = x.__array_struct__
                capsules += (capsule,)
                layouts[k] = layout_in(capsule)
                fits &= widen(w, layouts[k].ndim, layouts[k].shape)
        if not fits:
            listing = " and ".join(dict.fromkeys([str(np.shape(x)) for x in given]))
            raise ValueError(
                f"inputs of shape {listing} do not broadcast against a diode of shape "
                f"{kernel.shape}"
            )
        for k in range(w.inputs):
            place(w, &w.operands[k], layouts[k])
        return given

    cdef place_new(self, Walk *w):
        """Make and place an array for each result."""
        cdef Operand *o = w.operands + w.inputs
        cdef object outputs = self.new_tuple(), shape = shape_of(w.ndim, w.shape)
        cdef Layout part
        cdef int k
        cdef double size = 1
        for k in range(w.ndim):
            size *= w.shape[k]
        doubles = pages.on_huge_pages if size >= LONG else empty
        for k in range(self.result_count):
            y = doubles(shape) if self.kind[k] == b"f" else empty(shape, DTYPES[self.kinds[k]])
            put(outputs, k, y)
            capsule = y.__array_struct__
            part = layout_in(capsule)[0]
            if self.kind[k] == b"c":  # the real parts, then the imaginary ones
                part.kind, part.size = b"f", sizeof(double)
                place(w, o, &part)
                o, part.data = o + 1, part.data + sizeof(double)
            place(w, o, &part)
            o += 1
        return outputs

    cdef numbers(self, const double *y):
        found = self.new_tuple()
        cdef int k
        for k in range(self.result_count):
            if self.kind[k] == b"c":
                put(found, k, PyComplex_FromDoubles(y[0], y[1]))
                y += 1
            else:
                put(found, k, <object>y[0] if self.kind[k] == b"f" else <object>(y[0] != 0))
            y += 1
        return found

    cdef new_tuple(self):
        """Room for the results. From Python 3.14 a tuple keeps its hash, which only its own
        constructors set up, so there it must be a plain one at first."""
        if self.result is tuple or PY_VERSION_HEX >= 0x030E0000:
            return PyTuple_New(self.result_count)
        return PyType_GenericAlloc(self.result, self.result_count)

    cdef returned(self, results):
        """This calls tuple.__new__, since a named tuple's own constructor is slow Python."""
        if self.result_count == 1:
            return (<tuple>results)[0]
        if type(results) is self.result:
            return results
        arguments = (results,)
        return (<constructor>PyTuple_Type.tp_new)(
            <PyTypeObject *>self.result, <PyObject *>arguments, NULL
        )


cdef tuple place_given(Walk *w, out):
    """Check the caller's `out`: a writable float64 array of the walk's shape for each result."""
    cdef const Layout *a
    cdef int k, axis
    cdef bint fits
    if isinstance(out, (tuple, list)):
        outputs = tuple(out)
    elif w.outputs == 1:
        outputs = (out,)
    elif isinstance(out, ndarray) and out.ndim == w.ndim + 1:
        if type(out) is not ndarray:
            require_float64(out, "out")
            out = asarray(out)  # the rows of a matrix are matrices
        outputs = tuple([out[k] if w.ndim else out[k, ...] for k in range(len(out))])
    else:
        outputs = ()
    if len(outputs) != w.outputs:
        shape = shape_of(w.ndim, w.shape)
        raise TypeError(f"out must be {w.outputs} arrays of shape {shape}, one for each result")
    for k in range(w.outputs):
        capsule = require_float64(outputs[k], "out")
        a = layout_in(capsule)
        fits = a.ndim == w.ndim
        for axis in range(w.ndim):
            fits = fits and a.shape[axis] == w.shape[axis]
        if not fits:
            shape = shape_of(w.ndim, w.shape)
            raise ValueError(f"out has shape {outputs[k].shape}, but the result has shape {shape}")
        if not a.flags & WRITEABLE:
            raise ValueError("out is read-only")
        place(w, &w.operands[w.inputs + k], a)
    return outputs


cdef tuple separate(Walk *w, tuple inputs, tuple outputs, bint may_copy):
    """Make sure that no output overwrites another, or an input that has yet to be read.

    A point is read before it is written, so an output may be the very array that is an input.
    Return the inputs, some of which may now be copies.
    """
    cdef Operand *y
    cdef Operand *x
    cdef int k, other
    for k in range(w.outputs):
        y = &w.operands[w.inputs + k]
        for other in range(k):
            x = &w.operands[w.inputs + other]
            if may_overlap(w, x, y) and np.shares_memory(outputs[other], outputs[k]):
                raise ValueError("the arrays of out overlap each other")
        for other in range(w.inputs):
            x = &w.operands[other]
            if not (x.data and may_overlap(w, x, y)) or coincide(w, x, y):
                continue
            if np.shares_memory(inputs[other], outputs[k]):
                if not may_copy:
                    raise ValueError("out overlaps v")
                inputs = replaced(inputs, other, inputs[other].copy())
                capsule = inputs[other].__array_struct__
                place(w, x, layout_in(capsule))
    return inputs
