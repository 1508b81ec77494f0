"""The one place that reads an input file, tells its encoding, and turns its bytes into text."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

from .errors import InputError
from .output import PathLike

_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")
_SAMPLE = 2**16  # bytes or characters that are looked at, to tell an encoding or binary data
_PIECE = 2**20  # bytes read at a time from a pipe

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "cp949", "gb18030", "big5", "euc_jp", "koi8_r", "cp850", "cp866", "mac_roman"),
)
_WESTERN = "cp1252"
_SAMPLE_LINES = 200
_FEWEST_FOREIGN_BYTES = 4  # distinct, above 127 and in a row: Western words have fewer, and a rule of dashes has one
_TOO_SHORT_TO_RANK = 64  # bytes; on fewer, charset-normalizer's ranking is no better than a bet on the Western page


class Decoded(NamedTuple):
    text: str
    guessed_encoding: str | None  # a code page that the file does not declare, for the caller to report


def read_bytes(path: PathLike, limit: int, name: str | None = None) -> bytes:
    """The whole file, or an error if it has more than `limit` bytes. Messages call it `name`, or else by its path."""
    refusal = f"can't read {name or path}"
    if os.path.isdir(path):
        raise InputError(f"{refusal}: it is a folder")
    try:
        with open(path, "rb") as file:
            data = _read_within(file, limit)
    except FileNotFoundError:
        raise InputError(f"{refusal}: there is no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{refusal}: {getattr(error, 'strerror', None) or error}") from None
    if data is None:
        raise InputError(f"{refusal}: it is larger than the limit of {size_in_words(limit)}")
    return data


def _read_within(file: BinaryIO, limit: int) -> bytes | None:
    """None if the file is larger than `limit`."""
    stated_size = os.fstat(file.fileno()).st_size  # a pipe or a device states none
    pieces: list[bytes] = []
    seen = 0
    while max(stated_size, seen) <= limit:
        piece = file.read(max(stated_size - seen, _PIECE))
        if not piece:
            return b"".join(pieces)
        pieces.append(piece)
        seen += len(piece)
    return None


def read_text(path: PathLike, limit: int, encoding: str | None = None) -> str:
    """The file's text, without a byte-order mark, and with every line ending as "\\n"."""
    return decode(read_bytes(path, limit), str(path), encoding).text


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """As `read_text`, for bytes already read. A byte-order mark outranks `encoding`."""
    if encoding is not None:
        check_encoding(encoding)
    known = marked_encoding(data) or encoding or wide_encoding(data)
    guessed = None
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            place = f" (at byte {error.start:,})" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"can't read {name}: it is not valid {known} text{place}") from None
        _refuse_binary(data[:_SAMPLE].decode("latin-1"), name)
        guessed = guess_code_page(data, name)
        _refuse_mixed(data, name, guessed)
        text = data.decode(guessed)
    _refuse_binary(text, name)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guessed)


def check_encoding(encoding: str) -> str:
    """A validator for the name of an encoding."""
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known encoding. Try utf-8, utf-16 or cp1252.") from None
    return encoding


def size_in_words(size: int) -> str:
    """As in "512 MiB" or "100 bytes"."""
    if size and size % 2**20 == 0:
        return f"{size // 2**20:,} MiB"
    return f"{size:,} bytes"


def _refuse_binary(text: str, name: str) -> None:
    start = text[:_SAMPLE]
    strays_allowed = 2 + len(start) // 50  # random bytes hold about four times as many
    if len(_CONTROL.findall(start)) > strays_allowed:
        raise InputError(f"can't read {name}: it holds binary data, not text")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"can't read {name}: line {line:,} holds binary data (a NUL character), not text")


def _refuse_mixed(data: bytes, name: str, code_page: str) -> None:
    """Read in one code page, a file that is partly UTF-8 would spell the same word in two ways."""
    text = data.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    mostly_utf_8 = valid > 3 * invalid  # other code pages make valid UTF-8 only by chance
    has_utf_8_accents = code_page == "cp1252" and re.search("[\xe0-\xff]", text)
    if mostly_utf_8 or has_utf_8_accents:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"can't read {name}: it is UTF-8, but line {line:,} is in another encoding")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)


def outranking_mark(data: bytes, encoding: str | None) -> str | None:
    """The encoding that a byte-order mark declares, if another one was asked for."""
    marked = marked_encoding(data)
    if marked is None or encoding is None or codecs.lookup(encoding).name.startswith(marked):
        return None
    return marked


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, from where the zero bytes of digits and separators fall."""
    start = data[:_SAMPLE]
    zeros = [start[offset::4].count(0) for offset in range(4)]
    characters = len(start) // 4
    if not any(zeros) or not characters:
        return None
    if zeros[3] == characters and zeros[2] > 0.9 * characters and zeros[0] < characters / 2:
        return "utf-32-le"
    if zeros[0] == characters and zeros[1] > 0.9 * characters and zeros[3] < characters / 2:
        return "utf-32-be"
    even = zeros[0] + zeros[2]
    odd = zeros[1] + zeros[3]
    if odd > characters / 2 and even < odd / 8:
        return "utf-16-le"
    if even > characters / 2 and odd < even / 8:
        return "utf-16-be"
    return None


def guess_code_page(data: bytes, name: str) -> str:
    """The likeliest code page in which all of `data` is valid."""
    for code_page in _valid_for(data, _ranked_code_pages(_telling_words(data))):
        return code_page
    raise InputError(f"can't read {name}: its encoding is not one that can be recognised. Save it as UTF-8.")


def code_pages_of_prose(data: bytes, first_guess: str) -> Iterator[str]:
    """Every code page in which `data` is valid, the likeliest first, for text that is not a table.

    Its lines mix another script with plain words, which makes `first_guess` lean to the Western page.
    """
    words = [word for word in re.split(rb"""[\s"'#=,/]""", data) if not word.isascii()]
    runs = re.findall(rb"[\x80-\xff]+", data)
    by_words = []
    if any(len(set(run)) >= _FEWEST_FOREIGN_BYTES for run in runs):
        by_words = _ranked_code_pages(b" ".join(words)[:_SAMPLE])
    return _valid_for(data, dict.fromkeys([*by_words, first_guess, *_CODE_PAGES]))


def _valid_for(data: bytes, code_pages: Iterable[str]) -> Iterator[str]:
    for code_page in code_pages:
        try:
            data.decode(code_page)
        except UnicodeDecodeError:
            continue
        yield code_page


def _telling_words(data: bytes) -> bytes:
    """Only words with a byte above 127 tell code pages apart, and a table of figures would drown them."""
    lines = islice((line for line in data.splitlines() if not line.isascii()), _SAMPLE_LINES)
    cells = (cell for line in lines for cell in re.split(rb"[,;\t]", line[:_SAMPLE]) if not cell.isascii())
    return b" ".join(dict.fromkeys(cells))[:_SAMPLE]


def _ranked_code_pages(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=list(_CODE_PAGES), preemptive_behaviour=False))
    ranked = [match.encoding for match in matches]
    # A few accents among plain letters fit many code pages, of which the Western one is the likeliest.
    mostly_plain = sum(byte > 127 for byte in sample) * 2 <= len(sample) or len(sample) < 4
    best = [match for match in matches if match.chaos <= matches[0].chaos]
    western_fits = any(_WESTERN in match.could_be_from_charset for match in best)
    if mostly_plain and (western_fits or len(sample) < _TOO_SHORT_TO_RANK):
        return [_WESTERN, *ranked]
    return [*ranked, _WESTERN]
