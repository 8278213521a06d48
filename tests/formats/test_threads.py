import subprocess
import sys
import threading
from contextlib import closing

import pytest

from lumastack_formats.media.limits import current_limits, limited
from lumastack_formats.threads import behind, read_ahead


def test_one_item_is_made_ahead_and_no_more():
    made, second = [], threading.Event()

    def items():
        for number in range(9):
            made.append(number)
            if number == 1:
                second.set()
            yield number

    with closing(read_ahead(items())) as ahead:
        assert next(ahead) == 0
        assert second.wait(30)
    assert made == [0, 1]


def test_an_error_comes_after_the_items_before_it_and_under_the_same_limits():
    def items():
        yield current_limits().frames
        raise KeyError

    with limited(frames=7):
        ahead = read_ahead(items())
        assert next(ahead) == 7
        with pytest.raises(KeyError):
            next(ahead)


def test_work_behind_is_done_in_order_by_the_end_of_the_block():
    done = []
    with behind(lambda number: done.append((number, threading.get_ident()))) as add:
        for number in range(50):
            add(number)
    assert [number for number, _ in done] == list(range(50))
    assert threading.get_ident() not in dict(done).values()


@pytest.mark.parametrize("numbers", [[0, 1, 1, 1, 1], [1, 0]])
def test_an_error_behind_is_never_lost(numbers):
    def add_all():
        with behind(lambda number: 1 / number) as add:
            for number in numbers:
                add(number)

    with pytest.raises(ZeroDivisionError):
        add_all()


@pytest.mark.slow
def test_they_work_in_a_thread_that_outlives_the_main_one():
    script = """
import threading
from lumastack_formats.threads import behind, read_ahead

def copy():
    threading.main_thread().join()
    with behind(print) as add:
        for number in read_ahead(iter(range(3))):
            add(number)

threading.Thread(target=copy).start()
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"0", b"1", b"2"]
