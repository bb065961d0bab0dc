# The wrapper of circuit/solver.h. It checks every index, and releases the GIL.

cdef extern from "float_mode.h" nogil:
    ctypedef struct float_mode:
        pass

    float_mode enter_kernel_mode()
    void leave_kernel_mode(float_mode saved)


cdef extern from "circuit/solver.h" nogil:
    enum:
        IS_DAMPED
        IS_BOUNDED
        IS_RISE
        IS_CURRENT
        IS_WATCHED
        C_SOLVED "SOLVED"
        C_RAN_AWAY "RAN_AWAY"
        OUT_OF_MEMORY
    const double DK_CEILING

    ctypedef struct dk_pattern:
        size_t n
        const int32_t *start
        const int32_t *column

    ctypedef struct dk_solver:
        dk_load *load
        dk_pattern pattern
        const int32_t *kind
        const double *numbers
        bint is_monotone
        const double *direction
        double first_step
        int (*is_interrupted)() noexcept nogil
        size_t n
        int32_t culprit

    ctypedef struct dk_probes:
        size_t count
        const dk_pair *pairs

    ctypedef struct dk_sweep:
        size_t count, stride
        const ptrdiff_t *order
        const double *drive
        dk_probes probes
        double *values
        double *slopes
        int32_t *status
        int32_t *culprit
        size_t *patience

    ctypedef struct dk_waveform:
        size_t knots
        const double *knot
        const double *term
        const uint8_t *is_corner

    ctypedef struct dk_transient:
        dk_waveform drive
        size_t count
        const double *times
        bint stops_at_times
        double least_step
        double tolerance
        dk_probes probes
        double *values
        double reached

    ctypedef struct dk_period:
        double frequency, bias, amplitude, reactance, start
        int32_t current
        size_t samples
        double *x

    int dk_start_solver(dk_solver *s)
    void dk_end_solver(dk_solver *s)
    void dk_begin(dk_solver *s, size_t member, double time)
    void dk_run_sweep(dk_solver *s, const dk_sweep *sweep)
    bint dk_is_stopped(dk_solver *s)
    int dk_respond(
        dk_solver *s, const double *x, double w, int32_t read, dk_probes probes, double *y
    )
    void dk_charges(
        dk_solver *s, const double *x, const double *tangent, double *q, double *slope
    )
    int dk_run_transient(dk_solver *s, const double *x, dk_transient *run)
    int dk_run_period(dk_solver *s, const dk_period *period)


KINDS = {
    "damped": IS_DAMPED, "bounded": IS_BOUNDED, "rise": IS_RISE, "current": IS_CURRENT,
    "watched": IS_WATCHED,
}
SOLVED, RAN_AWAY, NOT_TRIED, CEILING = C_SOLVED, C_RAN_AWAY, -1, DK_CEILING


cdef extern from *:
    """
    /* A handler's exception stays set, to be raised once the solver has returned. */
    static int dk_has_signal(void) {
        const PyGILState_STATE state = PyGILState_Ensure();
        const int has = PyErr_Occurred() || PyErr_CheckSignals();
        PyGILState_Release(state);
        return has;
    }
    static int dk_raise_any(void) { return PyErr_Occurred() ? -1 : 0; }
    """
    int dk_has_signal() noexcept nogil
    int dk_raise_any() except -1


cdef int require_below(const Py_ssize_t[::1] indices, size_t end) except -1:
    cdef Py_ssize_t k
    for k in range(indices.shape[0]):
        if <size_t>indices[k] >= end:
            raise IndexError(f"an index lies outside 0 to {<Py_ssize_t>end - 1}")
    return 0


@cython.no_gc_clear
cdef class Solver:
    """A load with its pattern, in compressed rows. One thread uses it at a time.

    `probes` are pairs of unknowns, whose differences are wanted. `direction` is shared.
    """

    cdef dk_solver s
    cdef Load load
    cdef tuple held

    def __cinit__(
        self, Load load not None, const int32_t[::1] start, const int32_t[::1] column,
        const int32_t[::1] kinds, const double[::1] direction, double first_step, bint is_monotone
    ):
        cdef size_t n = kinds.shape[0]
        require_length(start.shape[0], n + 1)
        require_length(column.shape[0], start[n])
        require_length(direction.shape[0], n)
        self.load, self.held = load, (start, column, kinds, direction)
        self.s.load, self.s.pattern = load.load, dk_pattern(n, &start[0], &column[0])
        self.s.kind, self.s.numbers = &kinds[0], &load.numbers[0, 0]
        self.s.direction, self.s.first_step = &direction[0], first_step
        self.s.is_monotone, self.s.is_interrupted = is_monotone, dk_has_signal
        require_made(dk_start_solver(&self.s))
        dk_raise_any()

    def __dealloc__(self):
        dk_end_solver(&self.s)

    cdef int read_probes(self, const int32_t[:, ::1] pairs, dk_probes *probes) except -1:
        cdef Py_ssize_t k
        require_length(pairs.shape[1], 2)
        for k in range(pairs.shape[0]):
            if max(pairs[k, 0], pairs[k, 1]) >= <Py_ssize_t>self.s.n:
                raise IndexError("a probe reads no unknown")
        probes[0] = dk_probes(pairs.shape[0], <const dk_pair *>&pairs[0, 0])
        return 0

    cdef int require_member(self, Py_ssize_t member) except -1:
        if not 0 <= member < self.s.load.header.members:
            raise IndexError("the batch has no such member")
        return 0

    cdef int checked(self, int status) except -1:
        dk_raise_any()
        if status == OUT_OF_MEMORY:
            raise MemoryError
        return status

    cdef int solve_point(self, double drive, dk_probes probes, double *out) noexcept nogil:
        """Fill the probes' values and then their slopes, for member 0. Return the status."""
        cdef ptrdiff_t first = 0
        cdef size_t patience = 1
        cdef int32_t status = 0, culprit = 0
        cdef dk_sweep sweep = dk_sweep(
            1, 1, &first, &drive, probes, out, out + probes.count, &status, &culprit, &patience
        )
        saved = enter_kernel_mode()
        dk_begin(&self.s, 0, 0)
        dk_run_sweep(&self.s, &sweep)
        leave_kernel_mode(saved)
        return status

    def point(self, double drive, probes):
        """Return two probes' values and then their slopes, for member 0. None on failure."""
        cdef double out[4]
        cdef dk_probes wanted
        cdef int status
        self.read_probes(probes, &wanted)
        require_length(wanted.count, 2)
        with nogil:
            status = self.solve_point(drive, wanted, out)
        return out if self.checked(status) == C_SOLVED else None

    def sweep(
        self, const Py_ssize_t[::1] members, const double[::1] drive,
        const Py_ssize_t[::1] order, probes, double time, size_t patience
    ):
        """Return the probes' values and slopes, and each point's status and culprit.

        `order` runs through the members, and through each one's points as dk_sweep says.
        """
        cdef Py_ssize_t n = drive.shape[0], first = 0, end
        cdef dk_sweep sweep
        require_length(members.shape[0], n)
        require_below(order, n)
        require_below(members, self.s.load.header.members)
        self.read_probes(probes, &sweep.probes)
        results = np.full((2, sweep.probes.count, n), np.nan)
        outcomes = np.full((2, n), NOT_TRIED, np.int32)
        cdef double[:, :, ::1] numbers = results
        cdef int32_t[:, ::1] codes = outcomes
        sweep.stride, sweep.drive, sweep.patience = n, &drive[0], &patience
        sweep.values, sweep.slopes = &numbers[0, 0, 0], &numbers[1, 0, 0]
        sweep.status, sweep.culprit = &codes[0, 0], &codes[1, 0]
        with nogil:
            saved = enter_kernel_mode()
            while first < order.shape[0] and patience:
                end = first + 1
                while end < order.shape[0] and members[order[end]] == members[order[first]]:
                    end += 1
                sweep.order, sweep.count = <const ptrdiff_t *>&order[first], end - first
                dk_begin(&self.s, members[order[first]], time)
                dk_run_sweep(&self.s, &sweep)
                first = end
            leave_kernel_mode(saved)
        dk_raise_any()
        return results[0], results[1], outcomes[0], outcomes[1]

    def respond(
        self, const Py_ssize_t[::1] members, const double[:, ::1] x, const Py_ssize_t[::1] which,
        const double[::1] w, int32_t read, probes
    ):
        """Return dk_respond's readings. Point k is at w[k], and at operating point which[k]."""
        cdef Py_ssize_t k, member = -1
        cdef dk_probes wanted
        cdef int status = 0
        require_length(x.shape[1], self.s.n)
        require_length(members.shape[0], x.shape[0])
        require_length(which.shape[0], w.shape[0])
        require_below(which, x.shape[0])
        require_below(members, self.s.load.header.members)
        self.read_probes(probes, &wanted)
        result = np.full((w.shape[0], 2 * wanted.count), np.nan)
        cdef double[:, ::1] y = result
        with nogil:
            saved = enter_kernel_mode()
            for k in range(w.shape[0]):
                if members[which[k]] != member:
                    member = members[which[k]]
                    dk_begin(&self.s, member, 0)
                status = dk_respond(&self.s, &x[which[k], 0], w[k], read, wanted, &y[k, 0])
                if status == OUT_OF_MEMORY or dk_is_stopped(&self.s):
                    break
            leave_kernel_mode(saved)
        self.checked(status)
        return result.view(complex)

    def charges(
        self, const Py_ssize_t[::1] members, const double[:, ::1] x, const double[:, ::1] tangents
    ):
        """Return each row's charge at each operating point, and its slope along the tangent."""
        cdef Py_ssize_t k
        require_length(x.size, members.shape[0] * self.s.n)
        require_length(x.shape[1], self.s.n)
        require_length(tangents.size, x.size)
        require_length(tangents.shape[1], self.s.n)
        require_below(members, self.s.load.header.members)
        result = np.empty((2, x.shape[0], x.shape[1]))
        cdef double[:, :, ::1] out = result
        with nogil:
            saved = enter_kernel_mode()
            for k in range(x.shape[0]):
                if k == 0 or members[k] != members[k - 1]:
                    dk_begin(&self.s, members[k], 0)
                dk_charges(&self.s, &x[k, 0], &tangents[k, 0], &out[0, k, 0], &out[1, k, 0])
            leave_kernel_mode(saved)
        return result

    def transient(
        self, Py_ssize_t member, const double[::1] x, tuple drive, const double[::1] times,
        bint stops_at_times, double tolerance, double least_step, probes
    ):
        """Return the status, the culprit, the time that was reached and the probes' rows."""
        cdef dk_transient run
        cdef int status
        cdef const double[::1] knots = drive[0]
        cdef const double[:, ::1] terms = drive[1]
        cdef const uint8_t[::1] corners = drive[2]
        self.require_member(member)
        require_length(x.shape[0], self.s.n)
        require_length(terms.shape[0], max(knots.shape[0], 1))
        require_length(terms.shape[1], 4)
        require_length(corners.shape[0], terms.shape[0])
        require_length(knots.shape[0], terms.shape[0])
        require_length(times.shape[0], max(times.shape[0], 1))
        self.read_probes(probes, &run.probes)
        result = np.empty((run.probes.count, times.shape[0]))
        cdef double[:, ::1] values = result
        run.drive = dk_waveform(knots.shape[0], &knots[0], &terms[0, 0], &corners[0])
        run.count, run.times, run.values = times.shape[0], &times[0], &values[0, 0]
        run.stops_at_times, run.tolerance, run.least_step = stops_at_times, tolerance, least_step
        with nogil:
            saved = enter_kernel_mode()
            dk_begin(&self.s, member, times[0])
            status = dk_run_transient(&self.s, &x[0], &run)
            leave_kernel_mode(saved)
        return self.checked(status), self.s.culprit, run.reached, result

    def period(self, Py_ssize_t member, double[:, ::1] x, tuple drive, int32_t current):
        """Turn the guess `x` into the state that repeats. Return the status and the culprit.

        `drive` is the frequency, the bias, the amplitude, the reactance and the starting time.
        """
        cdef dk_period period
        cdef int status
        self.require_member(member)
        require_length(x.shape[1], self.s.n)
        require_length(x.shape[0], max(x.shape[0], 2))
        require_below(np.array([current], np.intp), self.s.n)
        period.frequency, period.bias, period.amplitude, period.reactance, period.start = drive
        period.current, period.samples, period.x = current, x.shape[0], &x[0, 0]
        with nogil:
            saved = enter_kernel_mode()
            dk_begin(&self.s, member, period.start)
            status = dk_run_period(&self.s, &period)
            leave_kernel_mode(saved)
        return self.checked(status), self.s.culprit
