"""One face for an executor and a Dask cluster, on which each of their failures is one line."""

import asyncio
import concurrent.futures
import contextlib
import math
import os
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fastsubdiv.errors import MaskError, import_extra, option_name

Task = Callable[[], Any]
Future = Any  # of `concurrent.futures`, or of Dask
_RECOUNT_SECONDS = 1.0  # counting a cluster's threads is a call to its scheduler


class Pool:
    """A `concurrent.futures` executor."""

    def __init__(self, executor: concurrent.futures.Executor) -> None:
        self._executor = executor
        self._broken = False

    def slots(self) -> int:
        """How many tasks can run at once."""
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def submit(self, task: Task) -> Future:
        try:
            return self._executor.submit(task)
        except concurrent.futures.BrokenExecutor:
            raise self._breakdown() from None
        except RuntimeError as error:
            raise _stopped(f"the executor takes no more tasks ({error})") from None

    def results(self, done: list[Future]) -> Iterator[Any]:
        try:
            for future in done:
                yield future.result()
        except concurrent.futures.BrokenExecutor:
            raise self._breakdown() from None
        except concurrent.futures.CancelledError:
            raise _stopped("the executor was shut down") from None
        except ImportError as error:
            raise _not_installed(error) from None

    def abandon(self, futures: list[Future]) -> None:
        if not self._broken:  # a broken pool fails its futures itself, and trips on cancelled ones
            for future in futures:
                future.cancel()

    def _breakdown(self) -> MaskError:
        self._broken = True
        return _stopped("a worker of the executor was killed, or could not start or load its task")


class Cluster:
    """A Dask `Client`, which reruns the tasks of a lost worker."""

    def __init__(self, client: Any, options: dict[str, object]) -> None:
        self._client, self._options = client, options | {"pure": False}
        self._threads, self._counted, self._warned = 0, -math.inf, False

    def slots(self) -> int:
        """How many tasks can run at once. Workers come and go, so they are counted again."""
        with self._failures():
            if time.monotonic() - self._counted > _RECOUNT_SECONDS:
                self._threads = sum(self._client.nthreads().values())
                self._counted = time.monotonic()
        if not (self._threads or self._warned):
            self._warned = True
            warnings.warn("the Dask cluster has no workers: waiting for one", stacklevel=1)
        # An adaptive cluster grows only if tasks are waiting.
        return max(self._threads, os.cpu_count() or 1)

    def submit(self, task: Task) -> Future:
        # Dask hangs on a task that it cannot unpickle. A local function travels as its code, so
        # it loads anywhere, and a missing package becomes the ordinary failure of a task.
        def fastsubdiv_chunk(pickled: bytes) -> object:
            return pickle.loads(pickled)()

        try:
            pickled = import_extra("cloudpickle", "dask").dumps(task)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise MaskError(f"the function cannot be sent to the workers: {error}") from None
        with self._failures():
            return self._client.submit(fastsubdiv_chunk, pickled, **self._options)

    def results(self, done: list[Future]) -> Iterator[Any]:
        with self._failures(done):
            return iter(self._client.gather(done) if done else [])

    def abandon(self, futures: list[Future]) -> None:
        for future in futures:
            future.release()  # unlike `cancel`, it does not wait for a scheduler that may be gone

    @contextlib.contextmanager
    def _failures(self, tasks: Iterable[Future] = ()) -> Iterator[None]:
        distributed = import_extra("distributed", "dask")
        closed = "the Dask cluster has closed, or the connection to it was lost"
        if self._client.status != "running":
            raise _stopped(closed)
        try:
            yield
        except ImportError as error:
            raise _not_installed(error) from None
        except distributed.KilledWorker:
            raise _stopped("one chunk killed several Dask workers; they may lack memory") from None
        except concurrent.futures.CancelledError:
            raise _stopped("the Dask cluster has closed, or has cancelled the tasks") from None
        except (Exception, asyncio.CancelledError) as error:
            if any(task.status == "error" for task in tasks):  # the family's own exception
                raise
            if isinstance(error, OSError) or self._client.status != "running":
                raise _stopped(closed) from None
            raise


def workers_of(executor: Any) -> Pool | Cluster:
    if hasattr(executor, "get_executor"):
        return Cluster(executor, {})
    if hasattr(client := getattr(executor, "_client", None), "get_executor"):
        return Cluster(client, getattr(executor, "_kwargs", {}))  # from `Client.get_executor`
    return Pool(executor)


def _stopped(cause: str) -> MaskError:
    return MaskError(f"{cause}; a sweep with {option_name('out')} resumes where it stopped")


def _not_installed(error: ImportError) -> MaskError:
    return MaskError(f"a worker lacks a package ({error}): install it on every worker")
