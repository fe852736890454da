/* The arithmetic that each step repeats. With short vectors, Python's share of it would outweigh
   the product. Python sets the limits, and takes every step that needs a decision. */
#include <math.h>

#include "../_products/formats.h"

/* Mirrors Steps in steps.py. The three small matrices have `capacity` columns. */
typedef struct {
  double   *basis, *projected, *loss, *stranded, *drift;
  ptrdiff_t stride, entries, capacity, length, kept;
  double    coupling, previous_coupling, norm, recent[3];
} Steps;

#define T(row, column) steps->projected[(row) * steps->capacity + (column)]
#define W(row, column) steps->loss[(row) * steps->capacity + (column)]

/* Row i of T times row k of W. T joins odd to even places, and is tridiagonal beyond `kept`. */
static inline double Mixed(const Steps *steps, ptrdiff_t i, ptrdiff_t k)
{
  ptrdiff_t first = i > steps->kept ? i - 1 : 1 - i % 2, last = MIN(steps->length, MAX(i + 1, steps->kept));
  double    sum = 0;

  for (ptrdiff_t m = first; m <= last; m += 2) sum += T(i, m) * W(k, m);
  return sum;
}

/* The recurrence of orthogonality.py, into `drift`. Returns the largest entry's size. */
PUBLIC double skewsvd_predict(const Steps *steps, double rounding)
{
  ptrdiff_t j     = steps->length;
  double    worst = 0;

  for (ptrdiff_t i = 0; i <= j; i++) {
    double drift = Mixed(steps, i, j) + Mixed(steps, j, i);

    if (i == j) drift /= 2; /* its two terms are the same one, as z^T A z = 0 */
    drift += copysign(steps->stranded[i] + rounding * steps->norm, drift);
    steps->drift[i] = drift;
    worst           = MAX(worst, fabs(drift));
  }
  return worst;
}

/* Takes the next vector, of this norm, into the factorization; as zero if it is negligible. */
PUBLIC void skewsvd_accept(Steps *steps, double norm, double negligible)
{
  ptrdiff_t j = steps->length++, k = 0;
  double   *next = steps->basis + (j + 1) * steps->stride, *recent = steps->recent;
  /* The paper's estimate of the operator's norm: the root of the largest row sum of T^T T. */
  double row_sum = hypot(hypot(recent[1], recent[2]), hypot(sqrt(recent[0]) * sqrt(recent[1]), sqrt(recent[2]) * sqrt(norm)));

  recent[0] = recent[1], recent[1] = recent[2], recent[2] = norm;
  steps->norm = MAX(steps->norm, MAX(row_sum, norm));
  if (norm <= negligible * steps->norm) norm = 0;
  if (norm > 1e-300) /* so that its reciprocal is finite */
    for (ptrdiff_t end = steps->entries - 3; k < end; k += 4) AT(next, k) *= 1 / norm;
  for (; k < steps->entries; k++) next[k] = norm ? next[k] / norm : 0;
  for (ptrdiff_t i = 0; i <= j && norm; i++) W(j + 1, i) = W(i, j + 1) = steps->drift[i] / norm;
  T(j + 1, j) = norm, T(j, j + 1) = -norm;
  steps->previous_coupling = steps->coupling, steps->coupling = norm;
}

/* For one rank. Forms the next vector, and goes on to another, `most` in all, while its norm is
   between `low` and `high` times the operator's and its loss of orthogonality is below the threshold.
   The last is not accepted; its norm's square is returned. */
PUBLIC double skewsvd_stride(Steps *steps, const Polynomial *map, ptrdiff_t most, double rounding, double threshold, double low, double high)
{
  for (;;) {
    double *x      = steps->basis + steps->length * steps->stride;
    double  square = skewsvd_apply(map, steps->length + 1, x, x + steps->stride, x - steps->stride, steps->coupling);
    double  norm   = sqrt(square);
    int     usual  = square > 0x1p-600 && square < 0x1p600 && norm >= low * steps->norm && norm <= high * steps->norm;

    if (!--most || !usual || skewsvd_predict(steps, rounding) >= threshold * norm) return square;
    skewsvd_accept(steps, norm, 0);
  }
}
