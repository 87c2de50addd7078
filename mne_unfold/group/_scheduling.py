"""Running the participants on joblib's backend, past the death of a worker."""

from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

import joblib
from mne.utils import logger

from .._utils import collecting_warnings, option
from ._worker import Outcome, Recipe

Jobs = Mapping[str, tuple]
_DIED = (
    "Its worker died, perhaps out of memory. Use fewer "
    + option("n_jobs", text="n_jobs")
    + " or more memory."
)


def run_jobs(recipe: Recipe, jobs: Jobs, n_jobs: int | None) -> Iterator[Outcome]:
    """Yield the outcome of every job, as they finish."""
    if (client := _dask_client()) is not None:
        return _on_dask(recipe, jobs, client)
    return _on_joblib(recipe, jobs, n_jobs)


def is_remote() -> bool:
    """Tell whether the workers may be on other machines."""
    return _dask_client() is not None


def _dask_client() -> Any:
    return getattr(joblib.parallel.get_active_backend()[0], "client", None)


def _on_joblib(recipe: Recipe, jobs: Jobs, n_jobs: int | None) -> Iterator[Outcome]:
    waiting = dict(jobs)
    try:
        parallel = joblib.Parallel(
            n_jobs, return_as="generator_unordered", batch_size=1
        )
    except ValueError:  # the backend returns only whole lists
        yield from _in_rounds(recipe, jobs, n_jobs)
        return
    outcomes = parallel(joblib.delayed(recipe)(*job) for job in jobs.values())
    try:
        for outcome in outcomes:
            del waiting[outcome.name]
            yield outcome
    except BrokenExecutor as error:
        if len(jobs) == 1:
            yield Outcome(next(iter(jobs)), error=_DIED, trace=str(error))
            return
        # The pool does not tell whose job it was.
        logger.warning("A worker died; fitting the remaining participants one by one.")
        for name, job in waiting.items():
            yield from _on_joblib(recipe, {name: job}, n_jobs)
    finally:
        with collecting_warnings():  # of the tasks that a failure cancels
            outcomes.close()


def _in_rounds(recipe: Recipe, jobs: Jobs, n_jobs: int | None) -> Iterator[Outcome]:
    """Wait for a few jobs at a time, so that a failure still stops the study early."""
    # Such a backend may use plain pickle, which refuses a lambda.
    work = joblib.wrap_non_picklable_objects(partial(recipe), keep_wrapper=False)
    waiting, size = list(jobs.values()), 4 * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs, batch_size=1) as parallel:
        for first in range(0, len(waiting), size):
            batch = waiting[first : first + size]
            yield from parallel((work, job, {}) for job in batch)


def _on_dask(recipe: Recipe, jobs: Jobs, client: Any) -> Iterator[Outcome]:
    """Use the backend's client: joblib waits for ever on a task that Dask gives up."""
    from distributed import KilledWorker, as_completed

    # In a partial, Dask does not take a job's tuples and names for a graph of its own.
    names = {
        client.submit(partial(recipe, *job), pure=False): n for n, job in jobs.items()
    }
    try:
        for future in as_completed(names):
            try:
                yield future.result()
            except Exception as error:
                cause = _DIED if isinstance(error, KilledWorker) else repr(error)
                yield Outcome(names[future], error=cause, trace=str(error))
    finally:
        client.cancel(list(names))
