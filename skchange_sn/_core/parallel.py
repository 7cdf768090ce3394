"""Seed independent pieces of work and run them through joblib."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import wrap_non_picklable_objects
from joblib.parallel import effective_n_jobs, get_active_backend
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from .aliases import RandomStateLike

Output = TypeVar("Output")


@dataclass(frozen=True)
class Runner:
    """How repeated work is run: its seed, its workers and its progress bar."""

    seed: int = 0
    n_jobs: int | None = None
    verbose: int = 0

    @property
    def n_workers(self) -> int:
        """Those asked for, here or in `joblib.parallel_config`."""
        return effective_n_jobs(self.n_jobs)

    def rng(self, piece: int) -> np.random.Generator:
        """Return the generator of one piece of work, the same on any worker."""
        seed = np.random.SeedSequence(self.seed, spawn_key=(piece,))
        # SFC64 draws normals faster than NumPy's default bit generator.
        return np.random.Generator(np.random.SFC64(seed))

    def run(
        self,
        work: Callable[[Any], Output],
        items: Sequence[Any],
        block: int,
        *,
        unit: str,
        task: str | None = None,
        threads: bool = True,
    ) -> list[Output]:
        """Call `work` on consecutive blocks of the items; keep their order."""
        total = len(items)
        starts = range(0, total, block)
        prefer = "threads" if threads else None
        # The backend "multiprocessing" cannot send a closure by itself.
        work = partial(wrap_non_picklable_objects(work, keep_wrapper=False))
        results = Parallel(self.n_workers, prefer=prefer, return_as=_return_as())(
            delayed(work)(items[start : start + block]) for start in starts
        )
        if not self.verbose:
            return list(results)
        from tqdm.auto import tqdm

        collected = []
        with tqdm(total=total, unit=unit, desc=task) as bar:
            for result in results:
                collected.append(result)
                bar.update(min(block, total - bar.n))
        return collected


def _return_as() -> str:
    """Stream results to the progress bar, where the configured backend can."""
    backend, _ = get_active_backend()
    return "generator" if backend.supports_return_generator else "list"


def draw_seed(random_state: RandomStateLike) -> int:
    """Reduce `random_state` to one integer, from which a result can be repeated."""
    if isinstance(random_state, int | np.integer):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    return int(check_random_state(random_state).randint(2**32, dtype=np.uint32))
