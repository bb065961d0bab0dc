/* A backend is the whole kernel, compiled for one instruction set in several forms (targets/). */
#ifndef DK_BACKEND_H
#define DK_BACKEND_H

#include "circuit/law.h"
#include "diode.h"
#include "plan.h"
#include "solar.h"

/* Windows' ARM64EC claims to be x86-64, but has no AVX. */
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC)
#define DK_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define DK_ARM 1
#endif

/* Where there is a vector backend, hardly any CPU runs the scalar one. So there it is built to
   compile quickly: with no forced inlining, and with its narrow form in the place of the wide. */
#if defined(DK_X86) || defined(DK_ARM)
#define DK_LIGHT_SCALAR 1
#endif

/* GNU attributes and assembly. clang has them even where it stands in for MSVC. */
#if defined(__GNUC__) || defined(__clang__)
#define DK_GNU 1
#endif

typedef size_t dk_kernel(const dk_job *job);

/* Maths functions, exposed so that their error can be measured. */
enum { MATH_EXP, MATH_EXPM1, MATH_LOG, MATH_LOG1P };
void dk_math(int function, size_t n, const double *x, double *y);

typedef struct {
    size_t lanes;
    dk_kernel *run;
    /* Only the narrow form has the rest. */
    bool (*prepare)(dk_diode *d, size_t count);
    void (*math)(int function, size_t n, const double *x, double *y);
    size_t fewest_in_run; /* see dk_new_plan */
    void (*make_quads)(double *rows, size_t row_length, size_t n);
    void (*add_to_host)(const dk_plan *plan, double *pool);
    dk_law_runner *run_law;
} dk_form;

/* The points of a job that a table has no piece for. */
enum { LOOKUP_BLOCK = 256 };
typedef struct {
    size_t n;
    ptrdiff_t at[LOOKUP_BLOCK];
    double v[LOOKUP_BLOCK];
} dk_misses;

typedef struct {
    /* out = {i, g, q, c} of diode `index` at v. */
    void (*evaluate)(const dk_diode *d, size_t index, double v, double out[4]);
    /* The same for any operation that has a table. False if the table has no piece there. */
    bool (*look_up_point)(const dk_diode *d, int op, size_t index, double v, double out[4]);
    /* The same for LOOKUP_BLOCK points at most. The outputs of those that are missed are junk. */
    void (*look_up)(const dk_job *job, dk_misses *missed);
} dk_point_form;

typedef struct {
    const char *name;
    const dk_form *wide;        /* several registers at a time, for whole tiles of points */
    const dk_form *narrow;      /* one register, for what is left over, with the same results */
    const dk_form *jet;         /* numbers that carry two derivatives, by the bias */
    const dk_form *slope;       /* numbers that carry one, by a parameter */
    const dk_point_form *point; /* one point at a time: the same results again, and tables */
    dk_solar_kernel *solar;     /* solar cells, which are made from no dk_diode */
} dk_backend_forms;

/* The backend in use; NULL if DIODEKERN_BACKEND asks for the impossible. */
const dk_backend_forms *dk_active_backend(void);

/* The same with no call. It is set by the time that any diode has been prepared. */
#ifdef __STDC_NO_ATOMICS__
#define DK_ATOMIC volatile
#else
#define DK_ATOMIC _Atomic
#endif
extern const dk_backend_forms *DK_ATOMIC dk_forms;

#endif
