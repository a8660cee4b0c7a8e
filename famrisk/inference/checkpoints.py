"""Finished replicates on disk, so that a long run can go on where it stopped."""

import hashlib
import json
import os
import secrets
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from famrisk._messages import DataError, Message, Remedy, listing, warn
from famrisk._version import __version__

Folder = str | os.PathLike[str]
_SETTINGS = "famrisk-checkpoint.json"


def digest(*arrays: Any) -> str:
    """A short fingerprint of the arrays' contents."""
    found = hashlib.sha256()
    for array in arrays:
        found.update(repr(np.shape(array)).encode() + np.ascontiguousarray(array).tobytes())
    return found.hexdigest()[:16]


class Checkpoint:
    """A folder that belongs to one run. ``settings`` is all that decides its numbers, as JSON values."""

    def __init__(self, folder: Folder, settings: Mapping[str, Any]) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise DataError(f"checkpoint must name a folder, not {folder!r}.")
        self._folder = Path(folder).expanduser()
        wanted = json.loads(json.dumps({"famrisk": __version__, **settings}))
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if (record := self._folder / _SETTINGS).exists():
                found = json.loads(record.read_text())
            elif any(not file.name.startswith(".") for file in self._folder.iterdir()):
                raise DataError(f"{folder} holds other files, and is no checkpoint. Name a new or empty folder.")
            else:
                found = wanted
                self._write(_SETTINGS, lambda stream: stream.write(json.dumps(wanted, indent=2).encode()))
        except DataError:
            raise
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot use {folder} as a checkpoint ({error}). Name a new folder.") from None
        if changed := sorted(name for name in wanted.keys() | found.keys() if wanted.get(name) != found.get(name)):
            hint = Message(" To resume, give the same seed: ", Remedy(seed=found.get("seed", ...)), ".")
            raise DataError.saying(
                f"The checkpoint in {folder} is from a run with other settings ({listing(changed)}); they are in "
                f"its {_SETTINGS}. Name a new folder, or delete that one.",
                hint if "seed" in changed else "",
            )

    @classmethod
    def at(cls, folder: Folder | None, settings: Mapping[str, Any]) -> "Checkpoint | None":
        return None if folder is None else cls(folder, settings)

    def _write(self, name: str, fill: Callable[[IO[bytes]], object]) -> None:
        """Under its name only once it is whole."""
        scratch = self._folder / f".{secrets.token_hex(8)}.tmp"
        try:
            with scratch.open("wb") as stream:
                fill(stream)
            scratch.replace(self._folder / name)
        finally:
            scratch.unlink(missing_ok=True)

    @staticmethod
    def _prefix(label: str) -> str:
        return hashlib.sha256(label.encode()).hexdigest()[:12]

    def save(self, label: str, batch: Mapping[int, Any]) -> None:
        name, outcomes = f"{self._prefix(label)}-{min(batch)}.npz", np.array(list(batch.values()), dtype=float)
        try:
            self._write(name, lambda stream: np.savez(stream, index=list(batch), outcome=outcomes))
        except OSError as error:
            raise DataError(f"Cannot write to the checkpoint: {error.strerror}. Make room, and run again.") from None

    def load(self, label: str) -> dict[int, Any]:
        done: dict[int, Any] = {}
        for file in sorted(self._folder.glob(f"{self._prefix(label)}-*.npz")):
            try:
                with file.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
                    done |= dict(zip(stored["index"].tolist(), stored["outcome"], strict=True))
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                warn(f"The checkpoint's file {file.name} is damaged, so its replicates are run again.")
                file.unlink()
        return done
