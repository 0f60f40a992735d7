"""An input file's bytes, and its decoded text."""

import codecs
import hashlib
import io
import itertools
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from matchbench.algorithms.core.errors import InputError, counted, require
from matchbench.harness.instances.readers.packing import unpack
from matchbench.harness.instances.readers.reading import Account, Reading

Line = tuple[int, str]
"""A line's number, from 1, and its text."""
Lines = Iterator[Line]
HEAD = 100
"""The number of lines or rows at the start of a file from which its format and layout are detected."""
_UTF8_ACCENT = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Source(Account):
    """An unpacked file, which is also the `Account` of how it is read."""

    def __init__(self, path: str, reading: Reading) -> None:
        super().__init__(path, reading)
        self.path = path
        self._encoding = reading.keys.get("encoding")
        self.inner_name, self.data = unpack(self)
        if b"\0" not in self.data[:4096]:
            # Text from DOS may end with Ctrl-Z.
            self.data = self.data.rstrip(b"\x1a")
        self.digest = hashlib.sha256(self.data).hexdigest()
        self.suffix = Path(self.inner_name).suffix
        self._comments: dict[int, str] = {}
        self.rows_above_header = 0
        require(self.data, f"{path} is empty")

    def at(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def _declared_encoding(self) -> str | None:
        marked = next((name for mark, name in _BYTE_ORDER_MARKS if self.data.startswith(mark)), None)
        head = self.data[:4096]
        if not (marked or self._encoding) and head.count(0) > len(head) // 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return marked or self._encoding

    def _refuse_binary(self) -> None:
        """Refuse invalid text that has many control characters: it is a binary file, not text with a stray byte."""
        head = self.data[:4096].rstrip(b"\0")
        controls = len(re.findall(rb"[\x01-\x08\x0e-\x1f]|\0\0", head))
        require(
            self._encoding or controls < max(len(head) // 20, 3),
            f"{self.path} is a binary file, in no format that we read; save the edges as CSV, xlsx or GraphML",
        )

    @cached_property
    def encoding(self) -> str:
        declared = self._declared_encoding()
        # A file with some well-formed UTF-8 accents is UTF-8 with a stray byte, not a legacy code page.
        legacy = [] if self.data.isascii() or _UTF8_ACCENT.search(self.data) else ["cp1252"]
        candidates = [declared] if declared else ["utf-8", *legacy]
        for encoding in candidates:
            try:
                text = io.TextIOWrapper(io.BytesIO(self.data), encoding).read()
            except (LookupError, TypeError):
                raise InputError(f"instance.encoding: there is no text encoding {encoding!r}") from None
            except UnicodeDecodeError as error:
                line = self.data[: error.start].decode(encoding, "replace").count("\n") + 1
                continue
            except UnicodeError as error:
                raise InputError(f"{self.path} is not {encoding} text: {error}") from None
            if "\0" in text:
                self._refuse_binary()
                line = text.count("\n", 0, text.index("\0")) + 1
                raise InputError(f"{self.at(line)}: there is a NUL byte; is this a text file?")
            if encoding == "cp1252" and not declared:
                self.notes.append(
                    f"line {line} is not UTF-8, so it was read as Windows-1252; instance.encoding overrides"
                )
            return encoding
        self._refuse_binary()
        raise InputError(f"{self.at(line)}: not valid {declared or 'UTF-8'} text; set instance.encoding")

    def stream(self) -> io.TextIOWrapper:
        """The text, with line ends of any kind read as newlines."""
        return io.TextIOWrapper(io.BytesIO(self.data), self.encoding)

    def lines(self) -> Lines:
        """Each line that is not blank, trimmed, with its number."""
        return ((number, text) for number, line in enumerate(self.stream(), 1) if (text := line.strip()))

    @cached_property
    def head(self) -> list[Line]:
        """The first lines."""
        return list(itertools.islice(self.lines(), HEAD))

    def content(self, marks: str = "%#") -> Lines:
        """The lines that are not comments."""
        for number, text in self.lines():
            if text[0] in marks and self.keys.get("comments") is not False:
                self.skip(number, text)
            else:
                yield number, text

    def cut_hint(self, line: int) -> str:
        """The hint for an error at a line that is too short: if the file ends in that line, it may be truncated."""
        if self.format.startswith(("json", "yaml", "xlsx")) or self.data.startswith(b"PK\x03\x04"):
            return ""
        text = self.stream().read()
        return "; is the file truncated?" if line == text.count("\n") + 1 and line > 1 else ""

    def beside(self, suffix: str) -> Path | None:
        """The file with the same name and this extension, if there is one. Extensions such as .gz are ignored."""
        path = Path(self.path)
        candidates = path.with_suffix(suffix), path.with_name(Path(self.inner_name).name).with_suffix(suffix)
        return next((other for other in candidates if other != path and other.is_file()), None)

    def commented_rows(self) -> int:
        """How many of the skipped comments could instead be an edge whose first label begins with # or %."""
        return sum(bool(re.fullmatch(r"[#%]\w+([\s,;|]+#?[\w.]+){1,2}", text)) for text in self._comments.values())

    def skip(self, number: int, text: str) -> None:
        """Record that a line was skipped as a comment."""
        self._comments[number] = text[:40]

    def keep(self, number: int) -> None:
        """Undo `skip`, for a comment that turned out to be the header."""
        self._comments.pop(number, None)

    def all_notes(self) -> list[str]:
        if not self._comments:
            return self.notes
        number, text = min(self._comments.items())
        note = f"{counted(len(self._comments), 'comment line')} skipped, from line {number}: {text!r}"
        if any(re.match(r"[#%]\w", comment) for comment in self._comments.values()):
            note += "; instance.comments=false reads such lines"
        return [*self.notes, note]
