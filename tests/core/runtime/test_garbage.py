import gc

import pytest

from sievelab.core.runtime.garbage import collection_paused


def test_collection_resumes_after_an_error():
    with pytest.raises(KeyError), collection_paused():
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()


def test_a_program_that_turned_collection_off_keeps_it_off():
    with collection_paused():
        with collection_paused():
            pass
        assert not gc.isenabled()
    assert gc.isenabled()
