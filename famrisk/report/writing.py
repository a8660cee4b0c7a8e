"""Write output whole or not at all, and over earlier output only when asked."""

import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from famrisk._errors import DataError, listing

# Lists what famrisk wrote in a folder, so that replacing it never takes a user's own files along.
_CONTENTS = ".famrisk-output"
_FILE_ENDINGS = (".html", ".csv", ".xlsx", ".pdf", ".png", ".nc")
_FORCE = "--force (Python: force=True)"


@contextmanager
def _explaining(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"Cannot write {place}: {error.strerror}. Nothing was replaced. Check the folder.") from None


def _scratch(beside: Path) -> Path:
    return beside.with_name(f".famrisk-{secrets.token_hex(8)}.tmp")


def check_free(files: Iterable[Path], force: bool) -> None:
    for file in files:
        if file.is_dir() or not file.resolve().parent.is_dir():
            raise DataError(f"Cannot write {file}: give the name of a file, in a folder that exists.")
        if file.exists() and not force:
            raise DataError(f"{file} exists. Name another, or replace it with {_FORCE}.")


def write_files(contents: Mapping[Path, bytes], force: bool) -> None:
    check_free(contents, force)
    scratches = {file: _scratch(file.resolve()) for file in contents}
    try:
        with _explaining(next(iter(contents))):
            for file, scratch in scratches.items():
                scratch.write_bytes(contents[file])
            for file, scratch in scratches.items():
                scratch.replace(file.resolve())
    finally:
        for scratch in scratches.values():
            scratch.unlink(missing_ok=True)


def _earlier_output(folder: Path) -> set[str]:
    listed = (folder / _CONTENTS).read_text().split() if (folder / _CONTENTS).is_file() else []
    return {name for name in listed if name == Path(name).name and (folder / name).is_file()}


def check_folder(folder: Path, force: bool) -> None:
    """Before the work, so that a long fit does not end in a refusal."""
    if any(place.exists() and not place.is_dir() for place in (folder, *folder.parents)):
        raise DataError(f"Cannot write to {folder}: a file is in the way. Name a folder.")
    if folder.suffix.lower() in _FILE_ENDINGS and not folder.is_dir():
        raise DataError(f"{folder} looks like one file, and the output is several. Name a folder, such as 'results'.")
    with _explaining(folder):
        if folder.is_dir() and not force and (found := sorted(f.name for f in folder.iterdir() if f.name[0] != ".")):
            raise DataError(
                f"{folder} is not empty ({listing(found, 4)}). Name a new folder, or replace earlier output with "
                f"{_FORCE}, which leaves other files alone."
            )


@contextmanager
def output_folder(folder: Path, force: bool) -> Iterator[Path]:
    """A place to write in. Its files move to the folder only once all are complete."""
    check_folder(folder, force)
    target = folder.resolve()
    scratch = _scratch(target / "output" if target.is_dir() else target)
    try:
        with _explaining(folder):
            scratch.mkdir(parents=True)
            yield scratch
            names = sorted(file.name for file in scratch.iterdir())
            (scratch / _CONTENTS).write_text("\n".join(names) + "\n")
            if not target.exists():
                scratch.rename(target)
            else:
                _swap(scratch, target, [*names, _CONTENTS])
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _swap(scratch: Path, target: Path, names: list[str]) -> None:
    """Earlier output is set aside first, and comes back if a move fails, as when a spreadsheet holds a file open."""
    if folders := [name for name in names if (target / name).is_dir()]:
        raise DataError(f"{target / folders[0]} is a folder, and cannot be replaced. Move it, or name another place.")
    (aside := scratch / ".earlier").mkdir()
    moves = [
        (target / name, aside / name)
        for name in sorted(_earlier_output(target) | set(names))
        if (target / name).exists()
    ]
    done = []
    try:
        for source, destination in moves + [(scratch / name, target / name) for name in names]:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise
