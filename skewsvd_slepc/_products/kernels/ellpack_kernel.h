/* The kernel for sliced ELLPACK, at any vector width. ellpack_multiply.c includes this file once
   for each path, after it has defined:

     KERNEL   the function's name
     TARGET   the path's attribute
     VECTOR   the path's vector of doubles
     GATHER   a function that loads such a vector from x at the given offsets */

TARGET double KERNEL(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  enum { WIDTH = sizeof(VECTOR) / sizeof(double) };
  const EllpackStorage storage = matrix->ellpack;
  VECTOR               squares = {0};
  double               square = 0;

  for (ptrdiff_t top = first, slice = first / ELLPACK_SLICE; top < end;
       top += ELLPACK_SLICE, slice++) {
    const double *x = operands.x + top;
    VECTOR        sums[ELLPACK_SLICE / WIDTH] = {{0}};

    for (int64_t at = storage.starts[slice]; at < storage.starts[slice + 1]; at += ELLPACK_SLICE) {
      UNROLLED
      for (int k = 0; k < ELLPACK_SLICE; k += WIDTH) {
        const VECTOR *values = (const VECTOR *)(storage.values + at + k);

        sums[k / WIDTH] += *values * GATHER(x, storage.offsets + at + k);
      }
    }
    if (top + ELLPACK_SLICE <= end) {
      UNROLLED
      for (int k = 0; k < ELLPACK_SLICE; k += WIDTH) {
        VECTOR y = operands.alpha * sums[k / WIDTH];

        if (operands.z) y += operands.beta * *(const VECTOR *)(operands.z + top + k);
        if (operands.iterate)
          *(VECTOR *)(operands.iterate + top + k) -= operands.alpha * *(const VECTOR *)(x + k);
        *(VECTOR *)(operands.y + top + k) = y;
        squares += y * y;
      }
    } else {
      /* The last slice is short. Its loop is unrolled too, to keep the sums in registers. */
      UNROLLED
      for (int k = 0; k < ELLPACK_SLICE; k++) {
        ptrdiff_t row = top + k;

        if (row >= end) continue;
        operands.y[row] = operands.alpha * sums[k / WIDTH][k % WIDTH] +
                          (operands.z ? operands.beta * operands.z[row] : 0);
        if (operands.iterate) operands.iterate[row] -= operands.alpha * x[k];
        square += operands.y[row] * operands.y[row];
      }
    }
  }
  for (int k = 0; k < WIDTH; k++) square += squares[k];
  return square;
}

#undef KERNEL
#undef TARGET
#undef VECTOR
#undef GATHER
