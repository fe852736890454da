"""Memory that goes back to the system."""

import ctypes
import mmap

import numpy as np

from skewsvd_slepc._vectors.storage import give_back, mapped


def resident_pages(array):
    pages = np.zeros(array.nbytes // mmap.PAGESIZE, np.uint8)
    pointers = [ctypes.c_void_p(one.ctypes.data) for one in (array, pages)]
    assert not ctypes.CDLL(None).mincore(pointers[0], ctypes.c_size_t(array.nbytes), pointers[1])
    return (pages & 1).sum()


def test_only_whole_pages_of_zeros_are_given_back():
    array = mapped(16 * mmap.PAGESIZE)
    array[:] = 1
    give_back(array)
    assert resident_pages(array) == 128
    assert array.all()
    array[3:-3] = 0
    give_back(array[3:-3])
    assert resident_pages(array) == 2
    assert np.flatnonzero(np.roll(array, 3)).tolist() == [*range(6)]
