"""ArviZ and PyTensor write below the home folder as they are imported. On a cluster it is often read-only."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from famrisk._messages import DataError


def _can_write(folder: Path) -> bool:
    """In it, or in the folder in which it would be made."""
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError:
        return False
    return True


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="famrisk-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def writable_caches() -> Iterator[None]:
    """Import them within this. A cache that cannot be written moves to a folder that lasts as long as the process."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  (Path's own raises for a user who has no home)
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    try:
        if not _can_write(Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "arviz")):
            os.environ["XDG_CACHE_HOME"] = _temporary_folder()
        if "compiledir=" not in flags and not _can_write(home / ".pytensor"):
            os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={_temporary_folder()}".lstrip(",")
        yield
        import pytensor

        pytensor.config.compiledir  # noqa: B018  (it is made when it is first asked for)
    except (OSError, ValueError) as error:
        if not isinstance(error, OSError) and "compiledir" not in str(error):
            raise
        raise DataError(
            f"PyMC needs a folder for its caches, and cannot write to its usual one ({error}). Set the environment "
            "variables HOME and TMPDIR to a folder that you can write to, and check any in PYTENSOR_FLAGS."
        ) from error
