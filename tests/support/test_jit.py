import errno
import runpy

import numba
import numpy as np
import pytest
from numba.core import caching
from numba.core.registry import cpu_target

from perishable.support import jit

SOURCE = """
from perishable.support.jit import kernel, subroutine

@subroutine
def first(values):
    return values[0]

@kernel
def add(values):
    return first(values) + {}
"""
ONE = np.ones(1, np.int64)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Defines a kernel afresh, as a new process would, with its cache in the test's folder."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "kernels.py").write_text(SOURCE.format(2))
    return lambda: runpy.run_path(str(tmp_path / "kernels.py"), run_name="builtins_of_a_test")["add"]


def comes_from_the_cache(kernel):
    assert kernel(ONE) == 3
    return bool(kernel.stats.cache_hits)


def with_a_changed_byte(data):
    middle = len(data) // 3
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


DAMAGE = {"empty": lambda data: b"", "cut": lambda data: data[:-9], "text": lambda data: b"not a pickle"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "damages"), [("nbi", DAMAGE.values()), ("nbc", [*DAMAGE.values(), with_a_changed_byte])]
)
def test_a_damaged_cache_is_made_again(load, tmp_path, suffix, damages):
    assert not comes_from_the_cache(load())
    for damage in damages:
        [file] = tmp_path.rglob(f"*add*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert not comes_from_the_cache(load())
        assert comes_from_the_cache(load())


def refuse(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_cache_that_can_not_be_written_is_done_without(load, monkeypatch, step):
    monkeypatch.setattr(caching.IndexDataCacheFile, step, refuse)
    assert not comes_from_the_cache(load())
    assert not comes_from_the_cache(load())


def test_a_write_that_is_cut_short_does_not_revive_the_code_of_an_older_source(load, tmp_path, monkeypatch):
    assert load()(ONE) == 3
    (tmp_path / "kernels.py").write_text(SOURCE.format(200))
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", lambda *arguments: None)  # killed after the index
        assert load()(ONE) == 201
    assert load()(ONE) == 201


def test_the_undocumented_options_are_used_while_numba_has_them(load):
    assert load().targetoptions["_nrt"] is False


@pytest.mark.parametrize("option", ["_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"])
def test_numba_may_drop_an_undocumented_option(load, monkeypatch, option):
    for holder in cpu_target.options.__mro__:
        if option in vars(holder):
            monkeypatch.delattr(holder, option)
    with pytest.raises(KeyError, match=option):
        numba.njit(**{option: False})(lambda: 1)()
    assert load()(ONE) == 3


def test_numba_may_refuse_an_option_at_once(load, monkeypatch):
    njit = numba.njit
    monkeypatch.setattr(numba, "njit", lambda nogil, error_model, cache=False: njit(cache=cache))
    assert load()(ONE) == 3


def test_numba_may_keep_its_cache_in_another_way(load, monkeypatch):
    monkeypatch.setattr(caching, "IndexDataCacheFile", lambda **arguments: object())
    assert load()(ONE) == 3


def test_an_edit_to_a_callee_in_another_file_is_seen(load, tmp_path):
    callee = "from perishable.support.jit import subroutine\n@subroutine\ndef more():\n    return {}\n"
    caller = f"""
import runpy
from perishable.support.jit import kernel
more = runpy.run_path({str(tmp_path / "callee.py")!r}, run_name="builtins_of_a_test")["more"]

@kernel
def add(values):
    return values[0] + more()
"""
    (tmp_path / "kernels.py").write_text(caller)
    (tmp_path / "callee.py").write_text(callee.format(2))
    assert not comes_from_the_cache(load())
    assert comes_from_the_cache(load())
    (tmp_path / "callee.py").write_text(callee.format(200))
    assert load()(ONE) == 201


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    njit = numba.njit

    def without_a_folder(*function, cache=False, **options):
        if cache:
            raise RuntimeError("no locator available")
        return njit(*function, **options)

    monkeypatch.setattr(numba, "njit", without_a_folder)
    assert jit.kernel(lambda number: number + 1)(2) == 3
