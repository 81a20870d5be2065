"""The one place where files are read and written."""

import codecs
import contextlib
import os
import secrets
import shutil
from pathlib import Path

from prism_ros.world.errors import InputError
from prism_ros.world.limits import MAX_FILE_BYTES, MAX_FILE_LINES

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " "}


def read_bytes(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    chunks: list[bytes] = []
    size = 0
    try:
        with open(path, "rb") as stream:
            # In pieces, because a pipe or a device does not tell its size.
            while size <= max_bytes and (chunk := stream.read(1 << 20)):
                chunks.append(chunk)
                size += len(chunk)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_reason(error)}", path) from None
    if size > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes / 1e6:g} MB", path)
    return b"".join(chunks)


def read_text(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Return a UTF-8, UTF-16 or UTF-32 file's text, with plain spaces and `\\n` line ends."""
    data = read_bytes(path, max_bytes)
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        if "\0" in data[:4096].decode(encoding, "replace"):
            raise InputError("is not a text file", path) from None
        raise InputError(
            f"byte 0x{data[error.start]:02X} is not {encoding.upper()} text, and a code page "
            "cannot be told from the file: save it as UTF-8",
            path,
            len((before + ".").splitlines()),
        ) from None
    if "\0" in text:
        raise InputError("is not a text file", path)
    for found, plain in _INVISIBLE.items():
        text = text.replace(found, plain)
    # A caller that allows more bytes, as for a run file, allows any number of lines too.
    if max_bytes <= MAX_FILE_BYTES and text.count("\n") > MAX_FILE_LINES:
        raise InputError(f"has more than the limit of {MAX_FILE_LINES:,} lines", path)
    return text.removesuffix("\x1a")


def path_beside(file: FilePath, name: str) -> Path:
    """Return the path that `file` means by `name`, which may be written for Windows."""
    folder = Path(file).parent
    path = folder / os.path.expanduser(name)
    if os.path.exists(path) or "\\" not in name:
        return path
    return folder / name.replace("\\", "/")


def packaged_path(name: str) -> Path:
    """Find one of the package's files in a wheel, a checkout, or an install's share folder."""
    package = Path(os.path.abspath(__file__)).parents[1]
    shares = (parent / "share" / "prism_ros" for parent in package.parents)
    for folder in (package / "share", package.parent, *shares, package.resolve().parent):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"{name} was not installed with {package}")


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Write a file so that a failure at any moment leaves the old one as it was."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    check_writable(path)
    try:
        if _is_stream(path):
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"cannot be written: {_reason(error)}", path) from None


def check_writable(path: FilePath) -> None:
    """Refuse an output path before the work that would fill it is done."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(os.path.realpath(path)):
        raise InputError("cannot be written: it is a folder", path)
    if _is_stream(path):
        return
    if not os.path.isdir(folder):
        raise InputError(f"cannot be written: there is no folder {folder}", path)
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise InputError("cannot be written: permission denied", path)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".prism-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: FilePath) -> bool:
    """Tell a pipe or a device, such as /dev/null, which must not be replaced by a file."""
    return os.path.exists(path) and not os.path.isfile(path)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return "utf-8"


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
