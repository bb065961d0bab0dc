/* One form of a backend: the physics, and the loops that carry arrays through it. */
#include "../physics/device.h"

/* The lanes that serve the points of a job from j on. */
INLINE lanes lanes_at(const dk_job *job, size_t j, bool varies) {
    const size_t left = job->n - j;
    return (lanes){.d = job->diode,
                   .at = job->first + j,
                   .count = REGISTERS == 1 && left < LANES ? left : LANES,
                   .varies = varies};
}

#if defined(JETS)
#include "derivatives.h"
const dk_form FORM = {.lanes = LANES, .run = run};
#elif REGISTERS == 1
#include "values.h"
#include "constants.h"
#include "probe.h"
#include "stamping.h"
const dk_form FORM = {LANES, run, prepare_bank, probe, FEWEST_LANES, make_quads, add_to_host};
#else
#include "values.h"
const dk_form FORM = {.lanes = LANES, .run = run};
#endif
