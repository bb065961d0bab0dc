/* Choosing pivots. A pivot with r other entries in its row and c in its column makes at most r*c
 * new ones, and Markowitz's rule takes the least of those. Each column waits in a heap, under the
 * cost of its best pivot. A cost that has risen meanwhile is found when the column comes to the
 * top. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lu.h"

#define THRESHOLD 0.02 /* of the largest scaled entry in its column: a smaller one is no pivot */
enum { NONE = -1, ROW = 0, COLUMN = 1, CROWDED_COLUMN = 5, LONG_COLUMN = 32 };

typedef struct {
    int32_t line[2], next[2]; /* its row and column, and the next entry in each */
    bool is_gone;             /* its row or its column has had its pivot */
    double value;
} entry;

typedef struct {
    double cost;
    int32_t column;
} candidate;

/* An array that grows. */
typedef struct {
    void *items;
    size_t count, room;
} list;

typedef struct {
    size_t n;
    list entries, heap, updates;
    int32_t *first[2], *length[2]; /* of each row and column; a length counts the entries left */
    int32_t *hashed;               /* the entries, by their place */
    size_t hash_mask;
    double *scale;
    double *cost;      /* under which each column waits; NaN once it has had its pivot */
    int32_t *shortest; /* the length of the row of its best pivot, as last known */
    int32_t *noted;    /* in each column, the entry of the row that was last noted there */
    dk_watch *watch;
    bool failed;
} analysis;

/* Room for one more item, or NULL. */
static void *grow(analysis *a, list *l, size_t bytes) {
    if (l->count == l->room) {
        const size_t room = 2 * l->room + 64;
        void *items = room < INT32_MAX ? realloc(l->items, room * bytes) : NULL;
        if (!items)
            return a->failed = true, NULL;
        l->items = items, l->room = room;
    }
    return (char *)l->items + bytes * l->count++;
}

static entry *at(const analysis *a, int32_t k) { return (entry *)a->entries.items + k; }

static int32_t *bucket(const analysis *a, int32_t row, int32_t column) {
    const uint64_t key = (uint64_t)row << 32 | (uint32_t)column;
    for (size_t k = (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 32);; k++) {
        int32_t *found = a->hashed + (k & a->hash_mask);
        if (*found == NONE ||
            (at(a, *found)->line[ROW] == row && at(a, *found)->line[COLUMN] == column))
            return found;
    }
}

static bool rehash(analysis *a, size_t entries) {
    size_t size = 64;
    while (size < 4 * entries)
        size *= 2;
    free(a->hashed);
    if (!(a->hashed = malloc(size * sizeof *a->hashed)))
        return !(a->failed = true);
    memset(a->hashed, NONE, size * sizeof *a->hashed);
    a->hash_mask = size - 1;
    for (int32_t k = 0; k < (int32_t)a->entries.count; k++)
        *bucket(a, at(a, k)->line[ROW], at(a, k)->line[COLUMN]) = k;
    return true;
}

/* The entry at a place, which is made if there is none. NONE if memory runs out. */
static int32_t find(analysis *a, int32_t row, int32_t column) {
    if (a->failed || (2 * a->entries.count > a->hash_mask && !rehash(a, a->entries.count)))
        return NONE;
    int32_t *found = bucket(a, row, column);
    entry *e = *found == NONE ? grow(a, &a->entries, sizeof *e) : NULL;
    if (e) {
        *e = (entry){{row, column}, {a->first[ROW][row], a->first[COLUMN][column]}, false, 0};
        *found = a->first[ROW][row] = a->first[COLUMN][column] = (int32_t)a->entries.count - 1;
        a->length[ROW][row]++, a->length[COLUMN][column]++;
    }
    return *found;
}

/* Unlink the entries of a row or column that have gone, and return the first that is left. */
static int32_t pruned(analysis *a, int way, int32_t line) {
    for (int32_t *link = &a->first[way][line]; *link != NONE;)
        if (!at(a, *link)->is_gone)
            link = &at(a, *link)->next[way];
        else
            *link = at(a, *link)->next[way];
    return a->first[way][line];
}

static double scaled(const analysis *a, int32_t k) {
    return fabs(at(a, k)->value) * a->scale[at(a, k)->line[ROW]];
}

/* The entry of a column that is large enough and has the shortest row; NONE if all are 0. In a
   crowded column the diagonal goes first. What is left of a mesh then keeps its symmetric pattern,
   without which its small signals take four times the arithmetic. */
static int32_t best_pivot(analysis *a, int32_t column) {
    double largest = 0;
    for (int32_t k = pruned(a, COLUMN, column); k != NONE; k = at(a, k)->next[COLUMN])
        largest = scaled(a, k) > largest ? scaled(a, k) : largest;
    int32_t best = NONE, shortest = INT32_MAX;
    for (int32_t k = a->first[COLUMN][column]; k != NONE; k = at(a, k)->next[COLUMN]) {
        const int32_t length = a->length[ROW][at(a, k)->line[ROW]];
        if (at(a, k)->value == 0 || !(scaled(a, k) >= THRESHOLD * largest))
            continue;
        if (at(a, k)->line[ROW] == column && a->length[COLUMN][column] >= CROWDED_COLUMN)
            return a->shortest[column] = length, k;
        if (length < shortest || (length == shortest && scaled(a, k) > scaled(a, best)))
            best = k, shortest = length;
    }
    a->shortest[column] = shortest;
    return best;
}

static double cost_of(const analysis *a, int32_t column) {
    return (a->shortest[column] - 1.0) * (a->length[COLUMN][column] - 1);
}

/* The column's earlier places in the heap become stale. */
static void push(analysis *a, int32_t column) {
    const candidate new = {a->cost[column] = cost_of(a, column), column};
    if (!grow(a, &a->heap, sizeof new))
        return;
    candidate *heap = a->heap.items;
    size_t k = a->heap.count - 1;
    for (; k && heap[(k - 1) / 2].cost > new.cost; k = (k - 1) / 2)
        heap[k] = heap[(k - 1) / 2];
    heap[k] = new;
}

static candidate pop(analysis *a) {
    candidate *heap = a->heap.items;
    const candidate top = heap[0], last = heap[--a->heap.count];
    size_t k = 0;
    for (size_t child = 1; child < a->heap.count; k = child, child = 2 * k + 1) {
        child += child + 1 < a->heap.count && heap[child + 1].cost < heap[child].cost;
        if (heap[child].cost >= last.cost)
            break;
        heap[k] = heap[child];
    }
    heap[k] = last;
    return top;
}

/* A long column is not searched each time that it changes, which would take quadratic time. Its
   best row is taken to have lost an entry, which is the most that one pivot can take from it. */
static void queue(analysis *a, int32_t column) {
    if (a->length[COLUMN][column] < LONG_COLUMN)
        best_pivot(a, column);
    else
        a->shortest[column] = a->shortest[column] > 2 ? a->shortest[column] - 1 : 2;
    push(a, column);
}

static int32_t next_pivot(analysis *a) {
    while (!a->failed) {
        const candidate top = pop(a);
        if (top.cost != a->cost[top.column])
            continue;
        const int32_t pivot = best_pivot(a, top.column);
        if (pivot == NONE || cost_of(a, top.column) <= top.cost)
            return pivot;
        push(a, top.column);
    }
    return NONE;
}

/* Take the entries of a row or column out of the lines that cross it. */
static void retire(analysis *a, int way, int32_t first) {
    for (int32_t k = first; k != NONE; k = at(a, k)->next[way]) {
        at(a, k)->is_gone = true;
        a->length[!way][at(a, k)->line[!way]]--;
    }
}

/* Note where a row's entries are, which is quicker than hashing each. */
static void note_row(analysis *a, int32_t row) {
    for (int32_t k = pruned(a, ROW, row); k != NONE; k = at(a, k)->next[ROW])
        a->noted[at(a, k)->line[COLUMN]] = k;
}

static int32_t find_noted(analysis *a, int32_t row, int32_t column) {
    const entry *e = at(a, a->noted[column]);
    return e->line[ROW] == row && e->line[COLUMN] == column ? a->noted[column]
                                                            : find(a, row, column);
}

static dk_pivot eliminate(analysis *a, int32_t pivot) {
    const dk_pivot chosen = {at(a, pivot)->line[ROW], at(a, pivot)->line[COLUMN], pivot};
    at(a, pivot)->is_gone = true, a->cost[chosen.column] = NAN;
    const int32_t lower = pruned(a, COLUMN, chosen.column), upper = pruned(a, ROW, chosen.row);
    retire(a, COLUMN, lower);
    retire(a, ROW, upper);
    for (int32_t l = lower; l != NONE; l = at(a, l)->next[COLUMN]) {
        const double multiple = at(a, l)->value / at(a, pivot)->value;
        const int32_t row = at(a, l)->line[ROW];
        if (a->length[ROW][row] < 3 * a->length[ROW][chosen.row])
            note_row(a, row);
        for (int32_t u = upper; u != NONE; u = at(a, u)->next[ROW]) {
            const int32_t target = find_noted(a, row, at(a, u)->line[COLUMN]);
            dk_update *update = target == NONE ? NULL : grow(a, &a->updates, sizeof *update);
            if (!update)
                return chosen;
            *update = (dk_update){target, l, pivot, u};
            at(a, target)->value -= multiple * at(a, u)->value;
        }
    }
    for (int32_t u = upper; u != NONE; u = at(a, u)->next[ROW])
        queue(a, at(a, u)->line[COLUMN]);
    return chosen;
}

/* A pivot's column still lists the entries below it, and its row those beside it. */
static void list_substitutions(const analysis *a, dk_order *order) {
    dk_substitution *next = order->substitutions;
    int32_t *pivot_of = a->length[COLUMN];
    for (int32_t k = 0; (size_t)k < a->n; k++) {
        const dk_pivot p = order->pivots[k];
        pivot_of[p.column] = k;
        for (int32_t l = a->first[COLUMN][p.column]; l != NONE; l = at(a, l)->next[COLUMN])
            *next++ = (dk_substitution){at(a, l)->line[ROW], p.row, l, p.slot};
    }
    for (size_t k = a->n; k-- > 0;) {
        const int32_t row = order->pivots[k].row;
        for (int32_t u = a->first[ROW][row]; u != NONE; u = at(a, u)->next[ROW]) {
            const dk_pivot later = order->pivots[pivot_of[at(a, u)->line[COLUMN]]];
            *next++ = (dk_substitution){row, later.row, u, later.slot};
        }
    }
}

/* The parity of the permutation that takes each pivot's row to its column. */
static int parity(const dk_pivot *pivots, size_t n, int32_t *to) {
    int sign = 1;
    for (size_t k = 0; k < n; k++)
        to[pivots[k].row] = pivots[k].column;
    for (int32_t k = 0; k < (int32_t)n; k++) {
        while (to[k] != k) {
            const int32_t other = to[k];
            to[k] = to[other], to[other] = other, sign = -sign;
        }
    }
    return sign;
}

static bool choose(analysis *a, const dk_pattern *pattern, const double *values,
                   const double *weight, dk_order *order) {
    for (size_t row = 0; row < a->n; row++) {
        double size = 0;
        for (int32_t k = pattern->start[row]; k < pattern->start[row + 1]; k++) {
            if (find(a, (int32_t)row, pattern->column[k]) != k || !isfinite(values[k]))
                return false;
            at(a, k)->value = values[k];
            size += fabs(values[k]) * weight[pattern->column[k]];
        }
        a->scale[row] = 1 / (size + 1e-290);
    }
    for (size_t column = 0; column < a->n; column++)
        queue(a, (int32_t)column);
    for (size_t k = 0; k < a->n; k++) {
        const size_t done = a->updates.count;
        const int32_t pivot = next_pivot(a);
        if (pivot == NONE)
            return false;
        order->pivots[k] = eliminate(a, pivot);
        if (dk_spend(a->watch, a->updates.count - done + 1))
            return false;
    }
    order->slots = a->entries.count, order->update_count = a->updates.count;
    order->value = malloc((order->slots + 1) * (2 * sizeof(double) + sizeof(dk_substitution)));
    if (a->failed || !order->value)
        return false;
    order->multiple = order->value + order->slots;
    order->substitutions = (dk_substitution *)(order->multiple + order->slots);
    list_substitutions(a, order);
    order->parity = parity(order->pivots, a->n, a->first[ROW]);
    return true;
}

dk_order *dk_analyse(const dk_pattern *pattern, const double *values, const double *weight,
                     dk_watch *watch) {
    const size_t n = pattern->n, entries = (size_t)pattern->start[n];
    dk_order *order = calloc(1, sizeof *order + n * sizeof(dk_pivot));
    analysis a = {
        .n = n, .watch = watch, .scale = calloc(n + 1, 2 * sizeof(double) + 6 * sizeof(int32_t))};
    bool chosen = false;
    if (order && a.scale && rehash(&a, entries)) {
        order->pivots = (dk_pivot *)(order + 1);
        a.cost = a.scale + n;
        int32_t *lines = memset(a.cost + n, NONE, 2 * n * sizeof *lines);
        for (int way = ROW; way <= COLUMN; way++)
            a.first[way] = lines + (size_t)way * n, a.length[way] = lines + (size_t)(2 + way) * n;
        a.shortest = lines + 4 * n, a.noted = lines + 5 * n;
        chosen = choose(&a, pattern, values, weight, order);
        order->updates = a.updates.items;
    }
    free(a.scale), free(a.hashed), free(a.entries.items), free(a.heap.items);
    if (!chosen)
        dk_free_order(order);
    return chosen ? order : NULL;
}

void dk_free_order(dk_order *order) {
    if (order)
        free(order->updates), free(order->value);
    free(order);
}
