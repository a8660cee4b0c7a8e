"""``--scheduler``: send resampling and simulation to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from famrisk._messages import DataError
from famrisk.cli.console import say_unused

_SECONDS_TO_CONNECT = 10


@contextmanager
def on_cluster(address: str | None, n_jobs: int | None) -> Iterator[None]:
    if address is None:
        yield
        return
    say_unused("on a cluster, where every worker is used", n_jobs=n_jobs)
    try:
        from distributed import Client
    except ImportError:
        raise DataError("--scheduler needs Dask. Install famrisk with its extra: pip install '.[cluster]'.") from None
    from joblib import parallel_config

    connect: Any = Client  # untyped in some versions
    try:
        # As the default, one that failed to connect would stay so, and xarray would ask it for locks.
        client = connect(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start one with 'dask scheduler', and give the "
            "address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30 * _SECONDS_TO_CONNECT)
        except TimeoutError:
            raise DataError(f"The scheduler has no workers. Start some with 'dask worker {address}'.") from None
        with parallel_config(backend="dask", client=client):
            yield
