# The kernel's private interface, as csrc/diode.h, backend.h and stamp.h describe it.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t


cdef extern from "backend.h" nogil:
    enum:
        DK_NO_MEMORY
        DK_FIRST_CONSTANT
        DK_SLOTS
        DK_NOTE_COUNT
        OP_EVALUATE
        OP_CURRENT
        OP_TERMINAL
        OP_LOAD
        OP_VOLTAGE
        OP_ADMITTANCE
        OP_NOISE
        OP_LIMIT
        OP_PROPERTIES
        OP_DERIVATIVES
        OP_SENSITIVITY
        OP_TERMINAL_SENSITIVITY
        OP_RESISTANCE_SENSITIVITY
    const size_t DK_NOWHERE

    ctypedef struct dk_diode:
        size_t size
        double *value
        const double **row
        bint varies, area_counts_units
        size_t *first_note

    ctypedef struct dk_job:
        int op, option
        const dk_diode *diode
        size_t first, n
        const double *inputs "in"[2]
        double *outputs "out"[4]

    dk_diode *dk_new(int model, size_t size)
    void dk_set(dk_diode *d, int slot, double value, const double *values)
    int dk_prepare(dk_diode *d)
    void dk_free(dk_diode *d)
    const char *dk_slot_name(int slot)
    const char *dk_note_name(int note)

    dk_job dk_slice(const dk_job *job, size_t start, size_t n)
    size_t dk_run(const dk_job *job)
    size_t dk_run_indexed(const dk_job *job, const ptrdiff_t *which)
    void dk_math(int function, size_t n, const double *x, double *y)

    const char *dk_backend()
    const char *dk_backend_name(int rank)
    bint dk_use_backend(const char *name)


cdef extern from "stamp.h" nogil:
    ctypedef struct dk_branches:
        size_t n
        const int32_t *nodes
        double *vector[2]
        double *matrix[2]
        const int32_t *entries[2]

    ctypedef struct dk_circuit:
        const dk_diode *diode
        const ptrdiff_t *which
        bint through_rs
        double *last
        dk_branches junctions, resistors
        const double *resistor_g

    ctypedef struct dk_stamper

    dk_stamper *dk_new_stamper(const dk_circuit *circuit)
    void dk_free_stamper(dk_stamper *s)
    ptrdiff_t dk_stamp(dk_stamper *s, const double *x)
