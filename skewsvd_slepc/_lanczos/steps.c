/* The arithmetic that every Lanczos step repeats: scaling the new vector, and estimating its loss
   of orthogonality. With short vectors, Python's share of it would outweigh the product. Python
   sets the limits, and takes every step that needs a decision.

   The method is Algorithms 1 and 2 of Huang and Jia, arXiv:2212.07574. Their right and left
   vectors are interleaved here, as z[0], z[1], z[2], ... = q₁, p₁, q₂, ... up to signs, and their
   β₁, γ₁, β₂, ... are all called β. With j = length, a step computes

     r = A·z[j] - Σ T[m, j]·z[m] over m < j,    β = ‖r‖,    z[j+1] = r/β,                  (1)

   and sets T[j+1, j] = β = -T[j, j+1]. So T is skew-symmetric, and joins only even indices to odd
   ones. It is tridiagonal, except in the leading block that a thick restart keeps. Beyond that
   block, (1) is the three-term recurrence r = A·z[j] + β'·z[j-1], where β' is the β before.

   W estimates ZᵀZ - I; its blocks are the paper's Φ, Ψ and Ω. Multiply (1) by z[i]ᵀ, and use
   z[i]ᵀ·A·z[j] = -z[j]ᵀ·A·z[i] and (1) for A·z[i]. That gives their (5.3) to (5.6) as one:

     β·W[i, j+1] = (T·W)[i, j] + (T·W)[j, i] + errors,    for i < j,                       (2)
     β·W[j, j+1] = (T·W)[j, j] + errors,                  since z[j]ᵀ·A·z[j] = 0.

   The errors are not known. As in the paper, an estimate of their size is added with the sign that
   makes the loss larger. orthogonality.py owns W, and carries it through a restart. */
#include <float.h>
#include <math.h>

#include "../_products/compiled.h"
#include "../_vectors/simd.h"

/* Mirrors Steps in steps.py. The small matrices are stored by rows, with `capacity` columns. */
typedef struct {
  double *basis;           /* Z, a vector in each row */
  double *projected;       /* T */
  double *loss;            /* W */
  double *gram_schmidt;    /* C, the coefficients of reorthogonalization, which T leaves out */
  double *relation_errors; /* for each i, the error that restarts have left in (1) for A·z[i] */
  double *drift;           /* the right side of (2), which estimates Zᵀ·r */

  ptrdiff_t stride;   /* from one row of the basis to the next */
  ptrdiff_t entries;  /* of each vector, on this rank */
  ptrdiff_t capacity; /* the rows of the basis */
  ptrdiff_t length;   /* j */
  ptrdiff_t kept;     /* the length after the last restart; 0 before the first */

  double beta, previous_beta; /* of the last step, and of the one before */
  double norm;                /* an estimate of ‖A‖, which only grows */
  double recent_betas[3];     /* the oldest first; zero from before the last restart */
} Steps;

#define T(row, column) steps->projected[(row) * steps->capacity + (column)]
#define W(row, column) steps->loss[(row) * steps->capacity + (column)]
#define C(row, column) steps->gram_schmidt[(row) * steps->capacity + (column)]

/* The reciprocal of a number above this is finite, with room to spare. */
static const double LEAST_INVERTIBLE = 1e-300;
/* A sum of squares in this range has not overflowed, and lost nothing of weight to underflow. */
static const double LEAST_SAFE_SQUARE = 0x1p-600, GREATEST_SAFE_SQUARE = 0x1p600;

/* (T·W)[i, k]. W is symmetric, and the sum takes only the columns where row i of T can have
   entries: those of the other parity, within the kept block or next to the diagonal. */
static inline double EntryOfTW(const Steps *steps, ptrdiff_t i, ptrdiff_t k)
{
  ptrdiff_t first = i > steps->kept ? i - 1 : 1 - i % 2;
  ptrdiff_t last = MIN(steps->length, MAX(i + 1, steps->kept));
  double    sum = 0;

  for (ptrdiff_t m = first; m <= last; m += 2) sum += T(i, m) * W(k, m);
  return sum;
}

/* Sets `drift` by (2), and returns its largest magnitude. `rounding` is the error of one step,
   relative to ‖A‖. */
SKEWSVD_PUBLIC double skewsvd_predict(const Steps *steps, double rounding)
{
  ptrdiff_t j = steps->length;
  double    worst = 0;

  for (ptrdiff_t i = 0; i <= j; i++) {
    double drift = EntryOfTW(steps, i, j) + EntryOfTW(steps, j, i);

    if (i == j) drift /= 2; /* The second line of (2) has this term only once. */
    drift += copysign(steps->relation_errors[i] + rounding * steps->norm, drift);
    steps->drift[i] = drift;
    worst = MAX(worst, fabs(drift));
  }
  return worst;
}

/* One number for the last vector z[j], and one for the next vector r. */
typedef struct {
  double last, next;
} Pair;

/* Updates the estimates after a partial reorthogonalization, which has set

     z[j] -= Σ c[k]·z[k]    and    r -= Σ d[k]·z[k],    over k < j,    with (c, d) = removed.

   Wherever `known` is set, the inner products of z[i] with both had been `measured`. `beta` is ‖r‖.

   W: z[i]ᵀ·z[j] falls by c[i] + Σ W[i, k]·c[k]. A measured value, less c[i], replaces the estimate.
   The signs of W are not to be trusted, so the sum is bounded by magnitudes, and counts as an error
   of every estimate. The same holds for z[i]ᵀ·r with d.

   C: the relation A·Z = Z·(T + C) + r·e[j]ᵀ must hold for the new vectors. Putting them in gives

     C[i, k] += c[i]·T[j, k] for k < j,    C[i, j] += d[i] - Σ T[i, k]·c[k]. */
SKEWSVD_PUBLIC void skewsvd_correct(const Steps *steps, double beta, const char *known,
                                    const Pair *measured, const Pair *removed)
{
  ptrdiff_t j = steps->length;

  /* i = j comes first, since it reads row j of W, which the others change. */
  for (ptrdiff_t i = j; i >= 0; i--) {
    Pair    error = {DBL_EPSILON, DBL_EPSILON * beta};
    double *drift = steps->drift + i;

    for (ptrdiff_t k = 0; k < j; k++) {
      error.last += fabs(W(i, k) * removed[k].last);
      error.next += fabs(W(i, k) * removed[k].next);
      C(i, j) -= T(i, k) * removed[k].last;
    }
    if (i < j) {
      if (known[i]) {
        W(j, i) = measured[i].last - removed[i].last;
        *drift = measured[i].next - removed[i].next;
      }
      W(j, i) += copysign(error.last, W(j, i));
      W(i, j) = W(j, i);
      for (ptrdiff_t k = 0; k < j; k++) C(i, k) += removed[i].last * T(j, k);
      C(i, j) += removed[i].next;
    }
    *drift += copysign(error.next, *drift);
  }
}

/* Four consecutive β give a row of TᵀT, whose entries have the sizes a·b, b² + c² and c·d. This
   returns the root of their sum. By Gershgorin's theorem the largest such root bounds ‖T‖, and it
   is the estimate of ‖A‖ in the paper's Section 5.2. The β are scaled so that no square overflows.
   The C library's hypot would do that too, but need not round alike on all ranks. */
static double RootOfRowSum(double a, double b, double c, double d)
{
  double unit = MAX(MAX(a, b), MAX(c, d));

  if (unit) a /= unit, b /= unit, c /= unit, d /= unit;
  return unit * sqrt(a * b + b * b + c * c + c * d);
}

/* Ends the step (1), given r in the next row of the basis, its norm `beta`, and its `drift`.
   A β of at most `negligible` times ‖A‖ is a breakdown, which leaves β = 0 and z[j+1] = 0. */
SKEWSVD_PUBLIC void skewsvd_accept(Steps *steps, double beta, double negligible)
{
  ptrdiff_t j = steps->length++, k = 0;
  double   *next = steps->basis + (j + 1) * steps->stride, *recent = steps->recent_betas;

  steps->norm = MAX(MAX(steps->norm, beta), RootOfRowSum(recent[0], recent[1], recent[2], beta));
  recent[0] = recent[1];
  recent[1] = recent[2];
  recent[2] = beta;
  if (beta <= negligible * steps->norm) beta = 0;

  if (beta > LEAST_INVERTIBLE)
    for (ptrdiff_t end = steps->entries - 3; k < end; k += 4) AT4(next, k) *= 1 / beta;
  for (; k < steps->entries; k++) next[k] = beta ? next[k] / beta : 0;

  for (ptrdiff_t i = 0; i <= j && beta; i++) W(j + 1, i) = W(i, j + 1) = steps->drift[i] / beta;
  T(j + 1, j) = beta;
  T(j, j + 1) = -beta;
  steps->previous_beta = steps->beta;
  steps->beta = beta;
}

/* Takes steps by the three-term recurrence, on one rank, until one needs Python. That is so when

   - it is the last of `most`, or the operator has failed;
   - ‖r‖² is out of the safe range, so that β must be computed with scaling;
   - β is not between `low` and `high` times ‖A‖, so that the estimates cannot be trusted; or
   - an estimate of the loss of orthogonality reaches the `threshold`.

   That step is left with r formed but not accepted, and ‖r‖² is returned. */
SKEWSVD_PUBLIC double skewsvd_run_steps(Steps *steps, Compiled *map, ptrdiff_t most,
                                        double rounding, double threshold, double low, double high)
{
  for (;;) {
    double *last = steps->basis + steps->length * steps->stride;
    double *next = last + steps->stride, *before = last - steps->stride;
    double  square = map->apply(map, steps->length + 1, last, next, before, steps->beta);
    double  beta = sqrt(square);
    int     is_safe = square > LEAST_SAFE_SQUARE && square < GREATEST_SAFE_SQUARE;
    int     is_usual = beta >= low * steps->norm && beta <= high * steps->norm;

    if (--most <= 0 || map->error || !is_safe || !is_usual) return square;
    if (skewsvd_predict(steps, rounding) >= threshold * beta) return square;
    skewsvd_accept(steps, beta, 0);
  }
}
