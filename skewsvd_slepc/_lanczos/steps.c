/* The arithmetic that each step repeats. With short vectors, Python's share of it would outweigh
   the product. Python sets the limits, and takes every step that needs a decision. */
#include <float.h>
#include <math.h>

#include "../_products/compiled.h"

/* Mirrors Steps in steps.py. The small matrices have `capacity` columns. */
typedef struct {
  double   *basis, *projected, *loss, *unrecorded, *stranded, *drift;
  ptrdiff_t stride, entries, capacity, length, kept;
  double    coupling, previous_coupling, norm, recent[3];
} Steps;

#define T(row, column) steps->projected[(row) * steps->capacity + (column)]
#define W(row, column) steps->loss[(row) * steps->capacity + (column)]
#define U(row, column) steps->unrecorded[(row) * steps->capacity + (column)]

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

/* The last vector and the next, of this norm, had the `measured` components along the earlier ones,
   wherever `known` is set, and were rid of those `removed`. */
PUBLIC void skewsvd_correct(const Steps *steps, double norm, const char *known, const double (*measured)[2], const double (*removed)[2])
{
  ptrdiff_t j = steps->length;

  for (ptrdiff_t i = j; i >= 0; i--) {
    double spill[2] = {DBL_EPSILON, DBL_EPSILON * norm}, *drift = steps->drift + i;

    for (ptrdiff_t k = 0; k < j; k++) {
      spill[0] += fabs(W(i, k) * removed[k][0]), spill[1] += fabs(W(i, k) * removed[k][1]);
      U(i, j) -= T(i, k) * removed[k][0];
    }
    if (i < j) {
      if (known[i]) W(j, i) = measured[i][0] - removed[i][0], *drift = measured[i][1] - removed[i][1];
      W(i, j) = W(j, i) += copysign(spill[0], W(j, i));
      for (ptrdiff_t k = 0; k < j; k++) U(i, k) += removed[i][0] * T(j, k);
      U(i, j) += removed[i][1];
    }
    *drift += copysign(spill[1], *drift);
  }
}

/* Of T^T T, from four couplings in a row. The largest is the paper's estimate of the operator's norm.
   The library's hypot need not round alike on all ranks. */
static double RootOfRowSum(double a, double b, double c, double d)
{
  double unit = MAX(MAX(a, b), MAX(c, d));

  if (unit) a /= unit, b /= unit, c /= unit, d /= unit;
  return unit * sqrt(a * b + b * b + c * c + c * d);
}

/* Takes the next vector, of this norm, into the factorization; as zero if it is negligible. */
PUBLIC void skewsvd_accept(Steps *steps, double norm, double negligible)
{
  ptrdiff_t j = steps->length++, k = 0;
  double   *next = steps->basis + (j + 1) * steps->stride, *recent = steps->recent;

  steps->norm = MAX(MAX(steps->norm, norm), RootOfRowSum(recent[0], recent[1], recent[2], norm));
  recent[0] = recent[1], recent[1] = recent[2], recent[2] = norm;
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
PUBLIC double skewsvd_stride(Steps *steps, Compiled *map, ptrdiff_t most, double rounding, double threshold, double low, double high)
{
  for (;;) {
    double *x      = steps->basis + steps->length * steps->stride;
    double  square = map->apply(map, steps->length + 1, x, x + steps->stride, x - steps->stride, steps->coupling);
    double  norm   = sqrt(square);
    int     usual  = square > 0x1p-600 && square < 0x1p600 && norm >= low * steps->norm && norm <= high * steps->norm;

    if (--most <= 0 || map->error || !usual || skewsvd_predict(steps, rounding) >= threshold * norm) return square;
    skewsvd_accept(steps, norm, 0);
  }
}
