import gc
import platform

import numpy as np
import pytest

from isocol.arrays import memory
from tests.support import python

pytestmark = pytest.mark.skipif(not memory._CAN_RECYCLE, reason="recycling needs Linux")
SHAPE = (2000, 2000)


@pytest.fixture(autouse=True)
def no_spare_pages():
    gc.collect()
    memory.spare.clear()


@pytest.mark.slow
def test_pages_are_reused_only_when_no_view_is_left():
    first = memory.allocate(SHAPE)
    first[:] = 7
    address, view = first.ctypes.data, memoryview(first.T[::2, 5:].view("i8")[3:].view(float))
    del first
    second = memory.allocate(SHAPE)
    second[:] = 1
    assert (np.asarray(view) == 7).all()
    del view
    assert memory.allocate(SHAPE).ctypes.data == address


@pytest.mark.slow
def test_spare_pages_are_bounded_and_give_way_to_another_size():
    arrays = [memory.allocate(SHAPE) for _ in range(20)]
    del arrays
    assert 0 < sum(map(len, memory.spare)) <= 1 << 28
    other = memory.allocate((5_000_000,))
    assert not memory.spare
    assert other.flags.writeable and other.flags.aligned


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these settings")
def test_a_command_uses_freed_pages_again():
    code = """
import resource
from isocol.arrays.memory import keep_freed_pages
keep_freed_pages()
for _ in range(3):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    blocks = [b"1" * (1 << 20) for _ in range(20)]
    del blocks
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
    assert int(python(code)) < 100
