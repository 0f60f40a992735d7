"""Open an input file: size limit, gzip and text encoding, in one place."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from matchbench.algorithms.errors import InputError, require
from matchbench.harness.instances.limits import MAX_FILE_BYTES

_UTF8_ACCENT = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Source:
    """A file's bytes, unpacked. `notes` collects whatever a reader assumed or left out."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self.path, self.notes, self._encoding = path, list[str](), encoding
        self.suffix = Path(path.lower().removesuffix(".gz")).suffix
        too_large = f"{path} is over the limit of {MAX_FILE_BYTES >> 30} GiB"
        try:
            require(Path(path).stat().st_size <= MAX_FILE_BYTES, too_large)
            with open(path, "rb") as file:
                packed, buffer = file.peek(2)[:2] == b"\x1f\x8b", io.BytesIO()
                stream = gzip.GzipFile(fileobj=file) if packed else file
                while chunk := stream.read(1 << 24):
                    buffer.write(chunk)
                    require(buffer.tell() <= MAX_FILE_BYTES, too_large)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is truncated or damaged: {error}") from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        self.data = buffer.getvalue()
        require(self.data, f"{path} is empty")

    def at(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def _declared_encoding(self) -> str | None:
        marked = next((name for mark, name in _MARKS if self.data.startswith(mark)), None)
        head = self.data[:4096]
        if not (marked or self._encoding) and head.count(0) > len(head) // 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return marked or self._encoding

    @cached_property
    def encoding(self) -> str:
        declared = self._declared_encoding()
        # A file with some well-formed UTF-8 accents is UTF-8 with a stray byte, not a legacy code page.
        legacy = [] if self.data.isascii() or _UTF8_ACCENT.search(self.data) else ["cp1252"]
        for encoding in [declared] if declared else ["utf-8", *legacy]:
            try:
                text = self.data.decode(encoding)
            except LookupError:
                raise InputError(f"instance.encoding: there is no text encoding {encoding!r}") from None
            except UnicodeDecodeError as error:
                line = self.data[: error.start].decode(encoding, "replace").count("\n") + 1
                continue
            if "\0" in text:
                line = text.count("\n", 0, text.index("\0")) + 1
                raise InputError(f"{self.at(line)}: there is a NUL byte; is this a text file?")
            if encoding == "cp1252" and not declared:
                self.notes.append(
                    f"line {line} is not UTF-8, so it was read as Windows-1252; instance.encoding overrides"
                )
            return encoding
        raise InputError(f"{self.at(line)}: not valid {declared or 'UTF-8'} text; set instance.encoding")

    def stream(self) -> io.TextIOWrapper:
        """The text, with line ends of any kind read as newlines."""
        return io.TextIOWrapper(io.BytesIO(self.data.rstrip(b"\x1a")), self.encoding)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, trimmed, with its number."""
        return ((number, text) for number, line in enumerate(self.stream(), 1) if (text := line.strip()))
