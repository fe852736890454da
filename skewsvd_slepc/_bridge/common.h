/* What the C of every layer shares. It needs neither PETSc nor Python, so that the kernels can be
   built alone, as for a sanitizer. */
#ifndef SKEWSVD_COMMON_H
#define SKEWSVD_COMMON_H

#include <stddef.h>
#include <stdint.h>

/* Marks a function that Python or PETSc looks up by name. All others are hidden. */
#define SKEWSVD_PUBLIC __attribute__((visibility("default")))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#endif
