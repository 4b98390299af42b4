"""The one decoder of text files, however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from evosearch.errors import InputError

MAX_BYTES = 64 * 2**20
FALLBACK = "cp1252"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path | str) -> str:
    """The text of a settings file, without a byte-order mark and with `\\n` line ends."""
    return read_encoded(Path(path))[0]


def read_encoded(
    path: Path, encoding: str | None = None, limit: int = MAX_BYTES
) -> tuple[str, str]:
    """A file's text and its encoding. `encoding` is for files that are not Unicode."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a device. Give the path of a file.")
        if (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path} holds {size / 2**20:,.0f} MiB, and the limit for such a file is "
                f"{limit / 2**20:,.0f} MiB. Check that it is the right file."
            )
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None

    marked = _marked_encoding(raw)
    for candidate in [marked] if marked else ["utf-8", encoding or FALLBACK]:
        try:
            text = raw.decode(candidate)
            break
        except UnicodeDecodeError as error:
            offset = error.start
    else:
        raise InputError(
            f"{path}, byte {offset}: this is not {candidate} text. The file is damaged, binary "
            "or in another encoding; save it as UTF-8."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old DOS tools end a file with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (nul := text.find("\0")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise InputError(f"{path}, line {line}: binary data, so this is not a sound text file.")
    return text, candidate


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: mostly ASCII, so every other byte is zero.
    even, odd = raw[:512:2], raw[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None
