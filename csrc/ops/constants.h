/* Preparing the first `count` diodes of a bank. A constant gets a row only when it first differs
   from that of diode 0. */
#include "../physics/prepare.h"

enum { CONSTANTS = DK_SLOTS - DK_FIRST_CONSTANT };

/* The `count` constants that may differ within a bank. Those with rows come first. */
typedef struct {
    int slot[CONSTANTS], count, rows;
} slot_order;

/* Is it a bank of HSPICE's that needs its temperature laws only once? */
static bool only_size_varies(const dk_diode *d) {
    if (d->model != DK_HSPICE || d->given[IN_UNLIKE])
        return false;
    for (int slot = 0; slot < DK_FIRST_CONSTANT; slot++)
        if (d->row[slot] && slot != IN_AREA && slot != IN_PJ && slot != IN_PLATES &&
            slot != IN_MULT)
            return false;
    return true;
}

static slot_order may_differ(int model, bool by_size_alone) {
    const int sized = sizeof sized_by_hspice / sizeof *sized_by_hspice;
    slot_order order = {.count = by_size_alone ? sized : constants_written(model)};
    for (int n = 0; n < order.count; n++)
        order.slot[n] = by_size_alone ? sized_by_hspice[n] : DK_FIRST_CONSTANT + n;
    return order;
}

/* Give a row to each constant that has just stopped being shared. False if memory runs out. */
INLINE bool add_rows(dk_diode *d, const real *constant, slot_order *order, size_t filled) {
    const uint64_t every = lane_bits(eq(0, 0), LANES);
    uint64_t same = every; /* a chain of masks would be several times as long */
    for (int n = order->rows; n < order->count; n++)
        same &= lane_bits(eq(constant[order->slot[n]], d->value[order->slot[n]]), LANES);
    if (!RARELY(same != every))
        return true;

    for (int n = order->rows; n < order->count; n++) {
        const int slot = order->slot[n];
        if (!any(opposite(eq(constant[slot], d->value[slot]))))
            continue;
        if (!dk_add_row(d, slot, filled))
            return false;
        order->slot[n] = order->slot[order->rows];
        order->slot[order->rows++] = slot;
    }
    return true;
}

INLINE void look_ahead_in(const double *row, size_t j) {
    if (row)
        PREFETCH((uintptr_t)(row + j) + 512);
}

static bool prepare_bank(dk_diode *d, size_t count) {
    const dk_job job = {.diode = d, .n = count};
    real constant[DK_SLOTS];
    clear_constants(constant);
    const bool by_size_alone = count > LANES && only_size_varies(d);
    slot_order order = may_differ(d->model, by_size_alone);
    lanes k = lanes_at(&job, 0, count > 1);
    card c;
    unsized_laws laws;
    open_card(&c, &k, constant, d->first_note, &laws);

    bool has_laws = false;
    for (size_t j = 0; j < count; j += LANES) {
        k.at = j, k.count = lanes_at(&job, j, k.varies).count;
        if (has_laws) {
            look_ahead_in(d->row[IN_AREA], j);
            look_ahead_in(d->row[IN_PJ], j);
            size_hspice(&c);
        } else {
            prepare(&c);
            /* A note on the sidewall's law waits for the first diode that has a perimeter. */
            has_laws = by_size_alone && (!d->row[IN_PJ] || any(gt(get(&k, IN_PJ), 0)));
        }

        real finite = R(0); /* 0*x is NaN unless x is finite */
        for (int slot = DK_FIRST_CONSTANT; j == 0 && slot < DK_SLOTS; slot++) {
            v_store(&d->value[slot], constant[slot], 1);
            finite = mad(0, constant[slot], finite);
        }
        if (count > 1 && !add_rows(d, constant, &order, j))
            return false;
        for (const int *slot = order.slot, *end = slot + order.rows; slot < end; slot++) {
            look_ahead_in(d->row[*slot], j);
            v_store((double *)d->row[*slot] + j, constant[*slot], k.count);
            finite = mad(0, constant[*slot], finite);
        }
        note(&c, NOTE_NOT_FINITE, opposite(eq(finite, 0)));
    }
    return true;
}
