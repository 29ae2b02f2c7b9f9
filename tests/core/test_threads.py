"""Loops that are shared among threads."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fem.core.threads import share


@pytest.mark.parametrize(("count", "step"), [(0, 1), (1, 1), (101, 1), (1000, 64)])
def test_each_index_is_visited_once_and_parts_start_on_a_step(count, step):
    visits = np.zeros(count)

    def visit(start, stop):
        assert start % step == 0
        visits[start:stop] += 1

    share(visit, count, step=step)
    assert (visits == 1).all()


@pytest.mark.parametrize("warm_up", ["", "fill()"])
def test_a_thread_that_outlives_the_main_one_still_gets_its_loop_done(warm_up):
    code = f"""
import threading
import numba
def fill():
    from fem.core.threads import share
    visits = []
    share(lambda start, stop: visits.extend(range(start, stop)), 100)
    return sum(visits)
def late():
    threading.main_thread().join()
    print(fill())
numba.get_num_threads()
{warm_up}
threading.Thread(target=late).start()
"""
    variables = {**os.environ, "NUMBA_NUM_THREADS": "3"}
    finished = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, text=True, check=True)
    assert finished.stdout.strip() == "4950", finished.stderr
