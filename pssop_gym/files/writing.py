"""Writing files so that a reader sees the old content or the new, never a part."""

import os
import re
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from pssop_gym.checks.errors import PssopError

PathLike = str | os.PathLike[str]
Content = str | bytes


def check_output(path: PathLike, *, overwrite: bool = False) -> Path:
    """Fail now if the file could not be written later, or would replace one unasked."""
    path = Path(path)
    if path.is_dir():
        raise PssopError(f"{path} is a folder; name a file")
    if path.exists() and not overwrite:
        raise PssopError(
            f"{path} exists; choose another name, or replace it with --force (overwrite=True)"
        )
    check_folder(path.parent)
    return path


def check_folder(path: PathLike) -> Path:
    """Fail now if files could not be written into this folder, which need not exist yet."""
    path = Path(path)
    nearest = next(p for p in (path, *path.absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir():
        raise PssopError(f"cannot write into {path}: {nearest} is not a folder")
    try:
        probe = nearest / f".{uuid.uuid4().hex}.tmp"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise PssopError(f"cannot write into {path}: {error.strerror}") from None
    return path


def files_in_the_way(folder: PathLike, pattern: str, *, overwrite: bool) -> list[Path]:
    """Return the files of an earlier report. Fail now if a new report could not be written."""
    path = check_folder(folder)
    earlier = sorted(file for file in path.glob("*") if re.fullmatch(pattern, file.name))
    for file in earlier:
        if not overwrite:
            raise PssopError(
                f"{file} exists; choose another folder, or replace it with --force (overwrite=True)"
            )
        if file.is_dir():
            raise PssopError(f"{file} is a folder, where a file has to go")
    return earlier


def write_files(
    folder: PathLike,
    files: Mapping[str, Content] | Iterable[tuple[str, Content]],
    *,
    overwrite: bool,
    pattern: str | None = None,
) -> None:
    """Write all the files of a report, or none of them if an existing file is in the way.

    If the file names vary, `pattern` matches every name that such a report can have. Then `files`
    may be made one by one, and the leftover files of an earlier report are removed.
    """
    if pattern is None:
        files = dict(files)
        pattern = "|".join(map(re.escape, files))
    left = set(files_in_the_way(folder, pattern, overwrite=overwrite))
    for name, content in files.items() if isinstance(files, Mapping) else files:
        write_atomically(Path(folder, name), content)
        left.discard(Path(folder, name))
    for file in left:
        file.unlink()


def write_atomically(path: PathLike, content: Content) -> None:
    """Write text (as UTF-8) or bytes, making the folder if need be."""
    path = Path(path)
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise PssopError(f"cannot write {path}: {error.strerror}") from None
