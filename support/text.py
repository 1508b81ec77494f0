"""The one place that reads an input file, and turns its bytes into text."""

import codecs
import os
import re
from itertools import islice
from typing import NamedTuple

from .errors import InputError

PathLike = str | os.PathLike[str]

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
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")
_SAMPLE = 2**16


class Decoded(NamedTuple):
    text: str
    guessed_encoding: str | None  # a code page that the file does not declare, for the caller to report


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The whole file, or an error if it has more than `limit` bytes."""
    if os.path.isdir(path):
        raise InputError(f"can't read {path}: it is a folder")
    pieces: list[bytes] = []
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            seen = 0  # a pipe or a device states no size
            while max(size, seen) <= limit and (piece := file.read(max(size - seen, 2**20))):
                pieces.append(piece)
                seen += len(piece)
    except FileNotFoundError:
        raise InputError(f"can't read {path}: there is no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"can't read {path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, seen) > limit:
        raise InputError(f"can't read {path}: it is larger than the limit of {size_in_words(limit)}")
    return b"".join(pieces)


def read_text(path: PathLike, limit: int, encoding: str | None = None) -> str:
    """The file's text, without a byte-order mark, and with every line ending as "\\n"."""
    return decode(read_bytes(path, limit), str(path), encoding).text


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """As `read_text`, for bytes already read. A byte-order mark outranks `encoding`."""
    if encoding is not None:
        check_encoding(encoding)
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data)
    guessed = None
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            place = f" (at byte {error.start:,})" if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"can't read {name}: it is not valid {known} text{place}") from None
        _refuse_binary(data[:_SAMPLE].decode("latin-1"), name)
        text, guessed = _decode_code_page(data, name)
        _refuse_mixed(data, name, guessed)
    _refuse_binary(text, name)
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guessed)


def check_encoding(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known encoding. Try utf-8, utf-16 or cp1252.") from None
    return encoding


def size_in_words(size: int) -> str:
    return f"{size // 2**20:,} MiB" if size and size % 2**20 == 0 else f"{size:,} bytes"


def _refuse_binary(text: str, name: str) -> None:
    start = text[:_SAMPLE]
    if len(_CONTROL.findall(start)) > 2 + len(start) // 50:
        raise InputError(f"can't read {name}: it holds binary data, not text")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"can't read {name}: line {line:,} holds binary data (a NUL character), not text")


def _refuse_mixed(data: bytes, name: str, code_page: str) -> None:
    """Read in one code page, a file that is partly UTF-8 would spell the same word in two ways."""
    text = data.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    if valid > 3 * invalid or (code_page == "cp1252" and re.search("[\xe0-\xff]", text)):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"can't read {name}: it is UTF-8, but line {line:,} is in another encoding")


def _wide_encoding(data: bytes) -> str | None:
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
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > characters / 2 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(data: bytes, name: str) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    # Only words with a byte above 127 tell code pages apart, and a table of figures would drown them.
    lines = islice((line for line in data.splitlines() if not line.isascii()), 200)
    cells = (cell for line in lines for cell in re.split(rb"[,;\t]", line[:_SAMPLE]) if not cell.isascii())
    sample = b" ".join(dict.fromkeys(cells))[:_SAMPLE]
    matches = list(from_bytes(sample, cp_isolation=list(_CODE_PAGES), preemptive_behaviour=False))
    ranked = [match.encoding for match in matches]
    # A few accents among plain letters fit many code pages, of which the Western one is the likeliest.
    mostly_plain = sum(byte > 127 for byte in sample) * 2 <= len(sample) or len(sample) < 4
    western_fits = any("cp1252" in m.could_be_from_charset and m.chaos <= matches[0].chaos for m in matches)
    western_first = mostly_plain and (western_fits or len(sample) < 64)
    for code_page in ["cp1252"] * western_first + ranked + ["cp1252"]:
        try:
            return data.decode(code_page), code_page
        except UnicodeDecodeError:
            continue
    raise InputError(f"can't read {name}: its encoding is not one that can be recognised. Save it as UTF-8.")
