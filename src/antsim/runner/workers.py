"""Threads that run work units, store what they produce, and take snapshots."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from antsim.checkpoint.store import Store, Unfinished
from antsim.ledger.rounds import Unit
from antsim.runner.first_rings import FirstRings
from antsim.runner.simulation import Simulation

if TYPE_CHECKING:
    from antsim.runner.lifetimes import Repeats

THREAD_NAME = "antsim-worker"


class Workers:
    def __init__(
        self,
        store: Store,
        units: Unfinished,
        weights: Mapping[int, float],
        writer: str,
        checkpoint_interval: float,
        warn: Callable[[str], None],
    ) -> None:
        """`weights` has the share of the whole run that each unit makes up."""
        self._store, self._interval, self._warn = store, checkpoint_interval, warn
        self._ledger, self._first_rings = store.ledger, FirstRings(store.ledger)
        self._journal = store.new_journal(writer)
        self._with_snapshot = {unit for unit, share in units.items() if share is not None}
        self._queue = deque(sorted(units, key=lambda unit: unit not in self._with_snapshot))
        self._shares = {unit: share for unit, share in units.items() if share}
        self._weights, self._finished = weights, np.zeros(2)
        self._sync_due = time.monotonic() + checkpoint_interval
        self._lock, self._halting = threading.Lock(), threading.Event()
        self._threads: list[threading.Thread] = []
        self.failure: BaseException | None = None

    def start(self, count: int) -> None:
        # Daemons, since nothing can interrupt one that is compiling.
        for _ in range(min(count, len(self._queue))):
            thread = threading.Thread(target=self._serve, name=THREAD_NAME, daemon=True)
            try:
                thread.start()
            except RuntimeError:  # the system allows no more threads
                if not self._threads:
                    raise MemoryError from None
                return
            self._threads.append(thread)

    def wait(self, seconds: float) -> bool:
        """Whether all threads have ended."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        return not any(thread.is_alive() for thread in self._threads)

    def close(self, grace: float) -> None:
        """Ask for snapshots, and wait up to `grace` seconds. A late unit keeps its previous one."""
        self._halting.set()
        self.wait(grace)
        self._journal.close()
        self._ledger.index.close()

    @property
    def work_done(self) -> np.ndarray:
        """As a share of the whole run, and in seconds by the cost model."""
        with self._lock:
            begun = sum(share * self._work(unit) for unit, share in self._shares.items())
            return self._finished + begun

    def _work(self, unit: int) -> np.ndarray:
        return np.array([self._weights[unit], self._ledger.units[unit].seconds])

    def _serve(self) -> None:
        try:
            while not self._halting.is_set():
                with self._lock:
                    if not self._queue:
                        return
                    unit = self._queue.popleft()
                self._run(unit)
        except BaseException as error:
            self.failure = self.failure or error
            self._halting.set()

    def _run(self, unit: int) -> None:
        checkpoint, manifest, ledger = self._store.checkpoint, self._store.manifest, self._ledger
        simulation = self._begin(ledger.units[unit])
        if unit in self._with_snapshot:
            self._restore(unit, simulation)
        due = time.monotonic() + self._interval
        while True:
            if records := simulation.step():
                self._journal.append(records)
            if simulation.is_finished:
                break
            share, is_last = simulation.share_done, self._halting.is_set()
            with self._lock:
                self._shares[unit] = share
            if is_last or time.monotonic() > due:
                self._sync()
                arrays = simulation.arrays()
                checkpoint.save_snapshot(manifest, unit, simulation.records, share, arrays)
                due = time.monotonic() + self._interval
                self._with_snapshot.add(unit)
            if is_last:
                return
        if unit in self._with_snapshot or time.monotonic() > self._sync_due:
            self._sync()
            checkpoint.drop_snapshot(unit)
        with self._lock:
            self._shares.pop(unit, None)
            self._finished += self._work(unit)

    def _begin(self, unit: Unit) -> "Simulation | Repeats":
        if not unit.order:
            return Simulation(self._ledger, self._first_rings, unit)
        from antsim.runner.lifetimes import Repeats  # other runs need not wait for it

        return Repeats(self._ledger, unit)

    def _restore(self, unit: int, simulation: "Simulation | Repeats") -> None:
        store = self._store
        saved = store.checkpoint.load_snapshot(store.manifest, unit)
        if saved is None or not simulation.restore(saved):
            self._warn(store.damage_warning(f"{unit}.snapshot"))

    def _sync(self) -> None:
        """Only a crash of the node needs this: the system keeps what a killed process wrote."""
        self._sync_due = time.monotonic() + self._interval
        self._journal.sync()
