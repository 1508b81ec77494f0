import contextlib
import os
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perishable.support.errors import InputError
from perishable.support.text import decode, read_bytes, read_text

TEXT = "name,März\nKäse,12\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_mark(encoding, mark):
    assert decode((mark + TEXT).encode(encoding), "file") == (TEXT, None)


@pytest.mark.parametrize(
    ("text", "code_page"),
    [(TEXT, "cp1252"), ("Дата;Количество;Молоко свежее\n", "cp1251"), ("日付,数量,商品名\n", "cp932")],
)
def test_a_code_page_is_guessed_and_named(text, code_page):
    assert decode(text.encode(code_page), "file") == (text, code_page)


def test_a_given_encoding_is_used_and_line_ends_are_normalised(tmp_path):
    (tmp_path / "file").write_bytes("Łódź\r\nb\rc\n".encode("cp1250"))
    assert read_text(tmp_path / "file", 100, "cp1250") == "Łódź\nb\nc\n"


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
def test_what_is_not_text_is_refused(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(data, "file", encoding)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_bytes(tmp_path / "absent", 10)
    with pytest.raises(InputError, match="it is a folder"):
        read_bytes(tmp_path, 10)


def test_the_limit_is_the_largest_size_allowed(tmp_path):
    (tmp_path / "file").write_bytes(b"12345")
    assert read_bytes(tmp_path / "file", 5) == b"12345"
    with pytest.raises(InputError, match="limit of 4 bytes"):
        read_bytes(tmp_path / "file", 4)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_an_endless_pipe_is_cut_off(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)

    def write_for_ever():
        with contextlib.suppress(BrokenPipeError), pipe.open("wb", buffering=0) as file:
            while True:
                file.write(b"1\n" * 4096)

    threading.Thread(target=write_for_ever, daemon=True).start()
    with pytest.raises(InputError, match="limit of 2 MiB"):
        read_bytes(pipe, 2 * 2**20)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.binary(max_size=60))
def test_any_bytes_give_clean_text_or_an_input_error(data):
    with contextlib.suppress(InputError):
        assert not {"\r", "\0"} & set(decode(data, "file").text)
