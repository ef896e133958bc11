"""Writing files so that a reader sees the old content or the new, never a part."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from pssop_gym.checks.errors import PssopError

PathLike = str | os.PathLike[str]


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


def write_files(folder: PathLike, files: Mapping[str, str | bytes], *, overwrite: bool) -> None:
    """Write several files, or if one of them is in the way, none."""
    paths = [check_output(Path(folder, name), overwrite=overwrite) for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        write_atomically(path, content)


def write_atomically(path: PathLike, content: str | bytes) -> None:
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
