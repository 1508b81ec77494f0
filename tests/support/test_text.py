import contextlib
import os
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perishable as pr
from perishable.scenarios.tables import read_table
from perishable.support import limits
from perishable.support.text import decode

TEXT = "name,März\nKäse,12\n"


@pytest.fixture
def read(tmp_path):
    def table_of(data, encoding=None):
        (tmp_path / "file").write_bytes(data)
        return read_table(tmp_path / "file", encoding=encoding)

    return table_of


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_mark(read, encoding, mark):
    table = read((mark + TEXT).encode(encoding))
    assert (table.names, table.row(0), table.notes) == (["name", "März"], ["Käse", "12"], ())


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        (["name", "März", "Käse"], "cp1252"),
        (["Дата", "Количество", "Молоко свежее"], "cp1251"),
        (["日付", "数量", "商品名"], "cp932"),
    ],
)
def test_a_code_page_is_guessed_and_named(read, names, code_page):
    table = read(f"{';'.join(names)}\n1;2;3\n".encode(code_page))
    assert table.names == names
    assert table.notes[0].startswith(f"Read the text as {code_page}.")


def test_a_given_encoding_is_used_and_any_line_end_will_do(read):
    table = read("Łódź\r\n1\r2\n".encode("cp1250"), "cp1250")
    assert (table.column("Łódź").cells(), table.lines.tolist()) == (["1", "2"], [2, 3])


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (bytes(range(256)), None, "binary"),
        (b"a,b\n1,2\n3,4\0\n", None, "line 3 holds binary"),
        ("Käse\n".encode() + "Käse\n".encode("cp1252"), None, "line 2 is in another encoding"),
        (b"\xe4", "utf-8", "not valid utf-8"),
        (b"a", "rot13", "not a known encoding"),
    ],
)
def test_what_is_not_text_is_refused(read, data, encoding, message):
    with pytest.raises(pr.InputError, match=message):
        read(data, encoding)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(pr.InputError, match="absent: there is no such file"):
        read_table(tmp_path / "absent")
    with pytest.raises(pr.InputError, match="it is a folder"):
        read_table(tmp_path)


def test_the_limit_is_the_largest_size_allowed(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 5)
    assert read(b"n\n123").column("n").cells() == ["123"]
    with pytest.raises(pr.InputError, match="limit of 5 bytes"):
        read(b"n\n1234")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_an_endless_pipe_is_cut_off(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)

    def write_for_ever():
        with contextlib.suppress(BrokenPipeError), pipe.open("wb", buffering=0) as file:
            while True:
                file.write(b"1\n" * 4096)

    threading.Thread(target=write_for_ever, daemon=True).start()
    with pytest.raises(pr.InputError, match="limit of 4 MiB"):
        pr.load(pipe)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.binary(max_size=60))
def test_any_bytes_give_clean_text_or_an_input_error(data):
    with contextlib.suppress(pr.InputError):
        assert not {"\r", "\0"} & set(decode(data, "file").text)
