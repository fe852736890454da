import os

# Before BLAS and MPI load. Ranks outnumber the cores of a small machine, and CI runs as root.
for name in (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "OMPI_ALLOW_RUN_AS_ROOT",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
    "OMPI_MCA_rmaps_base_oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle",
):
    os.environ.setdefault(name, "1")
os.environ.setdefault("OMPI_MCA_btl", "^tcp")  # all ranks are on this machine
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")

import pytest  # noqa: E402

pytest.register_assert_rewrite("support")


def start():
    import slepc4py

    import skewsvd_slepc

    slepc4py.init([])
    skewsvd_slepc.register()


def pytest_configure(config):
    # xdist's workers would inherit the variables of an MPI that started here.
    if not getattr(config.option, "numprocesses", None):
        start()


@pytest.fixture(params=["svd", "eps"])
def kind(request):
    return request.param
