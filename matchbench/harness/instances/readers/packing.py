"""Decompress a file or extract it from an archive, within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from matchbench.algorithms.core import limits
from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.instances.readers.reading import Account, as_input_error, listed

DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, OSError, ValueError, RuntimeError)
"""What the decompressors and archive readers raise for a damaged file."""
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_PACKED_ENDING = re.compile(r"(\.(gz|bz2|xz|zip|tar|tgz))+$")
_AUXILIARY_FILE = re.compile(r"(?i)^(\.|readme|licen[cs]e|meta\.|ent\.|rel\.)|\.(html?|md|pdf|bib|ndds)$")
"""Members of an archive, such as a README, that are chosen only if there is no other or the user names them."""
_DOCUMENTS = {"[Content_Types].xml", "mimetype", "format.npy"}
"""A zip file with one of these is a workbook or a matrix, not an archive."""
_MAX_BUFFERED_BYTES = 1 << 28
"""Up to this much decompressed data is kept while its size is checked. More is decompressed a second time."""
_CHUNK_BYTES = 1 << 24
"""The size limit is checked after each read of this many bytes."""
_MAX_LAYERS = 4
"""The limit on nested archives and compression, counting the file inside as one layer."""


class Unpacked(NamedTuple):
    """`name` is that of the innermost file, in lower case and without extensions such as .gz."""

    name: str
    data: bytes


def _chunks(stream: IO[bytes], path: str) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        limits.check_bytes(path, size := size + len(chunk))
        yield chunk


def _within_limit(opener: Callable[[], Any], path: str) -> bytes:
    """Read a stream. A large one is measured first, so that a decompression bomb is refused before it fills memory."""
    chunks: list[bytes] = []
    size = 0
    with opener() as stream:
        for chunk in _chunks(stream, path):
            size += len(chunk)
            chunks = [*chunks, chunk] if size <= _MAX_BUFFERED_BYTES else []
    if size <= _MAX_BUFFERED_BYTES:
        return b"".join(chunks)
    with opener() as stream:
        return stream.read()


def _member(names: list[str], account: Account) -> str:
    wanted = account.keys.get("part")
    fitting = [name for name in names if isinstance(wanted, str) and wanted in (name, PurePosixPath(name).name)]
    require(fitting or not isinstance(wanted, str), f"{account.name} has no file {wanted!r}, only {listed(names)}")
    fitting = fitting or [name for name in names if not _AUXILIARY_FILE.search(PurePosixPath(name).name)] or names
    require(fitting, f"{account.name} holds no file")
    require(len(fitting) == 1, f"{account.name} holds {listed(fitting)}; set instance.part to one of them")
    account.unused("files in it", (name for name in names if name != fitting[0]))
    return fitting[0]


def _one_layer(packed: Unpacked, account: Account) -> Unpacked | None:
    name, data = packed
    for magic, opener in _STREAMS.items():
        if re.match(magic, data):
            return Unpacked(name, _within_limit(lambda: opener(io.BytesIO(data)), account.name))  # noqa: B023
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _DOCUMENTS.isdisjoint(archive.namelist()):
            name = _member([entry for entry in archive.namelist() if not entry.endswith("/")], account)
            return Unpacked(name, _within_limit(lambda: archive.open(name), account.name))
        limits.check_bytes(account.name, sum(entry.file_size for entry in archive.infolist()))
    elif data[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tape:
            name = _member([entry.name for entry in tape if entry.isfile()], account)
            return Unpacked(name, _within_limit(lambda: tape.extractfile(name), account.name))
    return None


def unpack(account: Account) -> Unpacked:
    path = account.name
    try:
        limits.check_bytes(path, Path(path).stat().st_size)
        # A pipe has no size, and can be read only once.
        with open(path, "rb") as file:
            found = Unpacked(path, file.read() if Path(path).is_file() else b"".join(_chunks(file, path)))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for _ in range(_MAX_LAYERS):
        with as_input_error(f"{path} is truncated or damaged", DAMAGE):
            inner = _one_layer(found, account)
        if inner is None:
            return found._replace(name=_PACKED_ENDING.sub("", PurePosixPath(found.name).name.lower()))
        found = inner
    raise InputError(f"{path} is packed more than {_MAX_LAYERS - 1} times over")
