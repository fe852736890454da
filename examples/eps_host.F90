! An ordinary SLEPc program that knows nothing of sslbd, or of Python. It finds
! eigenvalues of a central difference, and compares each with the nearest of the closed form.
!
!   mpif90 -ffree-line-length-none eps_host.F90 -o eps_host $(pkg-config --cflags --libs slepc)
!   mpiexec -n 2 ./eps_host -dll_append $(skewsvd library) -eps_type sslbd -eps_nev 10
program eps_host
#include <slepc/finclude/slepceps.h>
  use slepceps
  implicit none

  Mat :: A
  EPS :: eps
  PetscInt :: n, row, first, last, wanted, ncv, mpd, converged, i
  PetscScalar :: one, real_part, imaginary_part
  PetscReal :: sigma, step, error, residual, worst
  PetscMPIInt :: rank
  PetscErrorCode :: ierr
  character(len=80) :: solver

  PetscCallA(SlepcInitialize(PETSC_NULL_CHARACTER, ierr))
  PetscCallMPIA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  n = 500
  one = 1
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do row = first, last - 1
    if (row > 0) then
      PetscCallA(MatSetValue(A, row, row - 1, -one, INSERT_VALUES, ierr))
    end if
    if (row < n - 1) then
      PetscCallA(MatSetValue(A, row, row + 1, one, INSERT_VALUES, ierr))
    end if
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))

  PetscCallA(EPSCreate(PETSC_COMM_WORLD, eps, ierr))
  PetscCallA(EPSSetOperators(eps, A, PETSC_NULL_MAT, ierr))
  PetscCallA(EPSSetFromOptions(eps, ierr))
  PetscCallA(EPSSolve(eps, ierr))

  PetscCallA(EPSGetType(eps, solver, ierr))
  PetscCallA(EPSGetDimensions(eps, wanted, ncv, mpd, ierr))
  PetscCallA(EPSGetConverged(eps, converged, ierr))
  if (rank == 0) print '(a, a, i0, a)', trim(solver), ' found ', converged, ' eigenvalues'
  worst = 0
  do i = 0, converged - 1
    PetscCallA(EPSGetEigenvalue(eps, i, real_part, imaginary_part, ierr))
    PetscCallA(EPSComputeError(eps, i, EPS_ERROR_RELATIVE, residual, ierr))
    sigma = hypot(abs(real_part), abs(imaginary_part))
    step = acos(-1d0)/(n + 1)
    error = abs(sigma - 2*cos(step*nint(acos(sigma/2)/step)))
    if (rank == 0) print '(f17.15, a, es8.1, a, es8.1)', sigma, '  error', error, '  residual', residual
    worst = max(worst, error, residual)
  end do

  PetscCallA(EPSDestroy(eps, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(SlepcFinalize(ierr))
  if (converged < wanted .or. worst > 1d-8) stop 1
end program eps_host
