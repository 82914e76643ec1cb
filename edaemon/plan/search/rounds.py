"""Schedules of nonconvex costs: many short annealing runs, spliced together and polished.

Runs come in rounds. Each depends only on its number and on earlier rounds, so cores change only the speed.
"""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.plan.convex import Candidate, descend, scored
from edaemon.plan.effort import Effort
from edaemon.plan.horizon import Horizon
from edaemon.plan.search.anneal import anneal, is_sound, splice
from edaemon.plan.search.arrays import SearchArrays, search_state
from edaemon.plan.search.pair import PAIR
from edaemon.solve import smooth_moves

# Work is in periods visited by a move; one takes about a microsecond.
_RUN_WORK = 800  # for each unit in each period, on a small fleet
_FIXED_WORK = 5e6
_MOST_RUN_WORK = 2e7
_CHUNK_WORK = 50_000  # between looks at the clock
_COOLING = 20.0
_QUIET_SHARE = 0.1  # of a run, at its end, without noise
_POOL_CELLS = 5_000_000
SEARCH_SHARE = 0.9  # of a time limit; the rest is for the bound
_NOISE = np.log(1 - np.random.default_rng(0).random(4096))


class Search:
    def __init__(self, horizon: Horizon, arrays: SearchArrays, swings: Floats, effort: Effort) -> None:
        self._horizon, self._arrays, self._effort = horizon, arrays, effort
        swinging = swings[arrays.movable][swings[arrays.movable] > 0]
        self._hot = float(np.average(swinging, weights=np.sqrt(swinging))) / 2 if len(swinging) else 0.0
        units, periods = len(arrays.movable), len(horizon.hours)
        # How many periods a typical unit takes to get from one corner to the next.
        spacing = (horizon.his - horizon.los).max(axis=0) / np.maximum(
            np.diff(arrays.corner_starts)[: horizon.count] - 1, 1
        )
        ramps = np.maximum(np.median(np.minimum(horizon.up, horizon.down), axis=0), 1e-9)
        crossing = float(np.median((spacing / ramps)[arrays.movable]))
        self._longest = int(min(periods, max(24, 8 * crossing)))
        self._long_share = 0.1 if crossing > 2 or len(arrays.gaps) else 0.005
        self._run_work = min(_RUN_WORK * max(units, 3) * periods * max(1, units / 10) ** 0.5, _MOST_RUN_WORK)
        runs = min(_FIXED_WORK * effort.share / self._run_work, 200 * effort.share)
        self._per_round = 8 if runs >= 16 else 2
        self._rounds = max(1, round(runs / self._per_round))
        self._run_work *= min(1, runs / self._per_round) ** 0.5

    def prepare(self, start: Floats) -> None:
        """Load or compile the kernels."""
        outputs, flows = search_state(self._horizon, start)
        anneal(self._arrays, outputs, flows, np.zeros(1, PAIR), 0.0, 0.0, 0.0, 0.0, 1, _NOISE)
        splice(self._arrays, outputs[None])
        is_sound(self._arrays, start)
        smooth_moves(*self._horizon.cells, start.ravel())

    def run(self, starts: list[Floats], earlier: Floats | None, enough: Callable[[Candidate, int], bool]) -> Candidate:
        """From any outputs that break no limit. The result is no worse than `earlier`, a previous plan.

        After each round, `enough` is given the best so far and the number of runs, and may end the search.
        """
        horizon, effort = self._horizon, self._effort
        best = min((scored(horizon, each) for each in (*starts, earlier) if each is not None), key=lambda c: c.score)
        pool: deque[Floats] = deque(maxlen=int(np.clip(_POOL_CELLS / best.outputs.size, 4, 400)))
        per_round = max(self._per_round, effort.cores) if effort.time_limit_s else self._per_round
        last_spliced, fresh = math.inf, [search_state(horizon, start) for start in starts]
        with ThreadPoolExecutor(effort.cores, "edaemon-search") as threads:
            for number in range(10**9 if effort.time_limit_s else self._rounds):
                if effort.over(SEARCH_SHARE if number else math.inf):
                    break
                kept = search_state(horizon, best.outputs)
                # Once there is a plan worth keeping, every other run starts from it, less hot.
                reheats = [k % 2 == 1 and (number > 0 or earlier is not None) for k in range(per_round)]
                begins = [kept if hot else fresh[(number + k // 2) % len(fresh)] for k, hot in enumerate(reheats)]
                numbers = range(number * per_round, (number + 1) * per_round)
                jobs = [threads.submit(self._one_run, *each) for each in zip(begins, numbers, reheats, strict=True)]
                try:
                    pool.extend(job.result() for job in jobs)
                except BaseException:
                    effort.stop.set()
                    raise
                spliced = splice(self._arrays, np.array([kept[0], *pool]))[:, : horizon.count]
                found = scored(horizon, horizon.follow(spliced, keep_crossings=True))
                if found.score < best.score and found.score != last_spliced:
                    last_spliced, best = found.score, min(found, self._polished(found), key=lambda c: c.score)
                elif horizon.dispatcher.losses and horizon.dispatcher.network.size > 1:
                    # Runs keep ties only roughly when losses shift, so judge each after it is balanced.
                    best = min(best, self._polished(found), key=lambda c: c.score)
                if effort.progress:
                    done = effort.used() if effort.time_limit_s else (number + 1) / self._rounds
                    effort.progress(min(done, 1.0), horizon.objective(best.outputs))
                if enough(best, numbers.stop):
                    break
        return best

    def _polished(self, found: Candidate) -> Candidate:
        """Pair moves cannot shift three units at once along their ramps; a Newton step can."""
        horizon, effort = self._horizon, self._effort
        if effort.over(SEARCH_SHARE + 0.05) and not found.miss_mwh:
            return found
        steps = 6 if horizon.dispatcher.losses else 2 if found.outputs.size < 5000 else 1
        polished = descend(horizon, found.outputs, lambda flat: smooth_moves(*horizon.cells, flat), steps, effort.over)
        # A step that did not converge is clipped to the ramps, which could leave a unit in a gap.
        return polished if is_sound(self._arrays, polished.outputs) else found

    def _one_run(self, state: tuple[Floats, Floats], number: int, reheat: bool) -> Floats:
        effort, (outputs, flows), pairs = self._effort, (each.copy() for each in state), np.zeros(1, PAIR)
        rng = np.random.default_rng([effort.seed, number])
        pairs["random"] = rng.integers(2**63)
        hot = self._hot * (rng.uniform(0.15, 0.6) if reheat else 2 ** rng.uniform(-0.5, 0.5))
        cold, began, done = self._hot / _COOLING, effort.used(), 0.0
        chunks = max(10, math.ceil(self._run_work / _CHUNK_WORK))
        while done < 1 and not effort.over(SEARCH_SHARE if number >= 2 else math.inf):
            # A run that would outlast the time limit cools faster, so that it still ends cold.
            step = 1 / chunks
            warm = done < 1 - _QUIET_SHARE - 1e-9
            high, low = (
                hot * (cold / hot) ** (at / (1 - _QUIET_SHARE)) if warm and hot else 0.0 for at in (done, done + step)
            )
            work = self._run_work * step
            anneal(self._arrays, outputs, flows, pairs, work, high, low, self._long_share, self._longest, _NOISE)
            done = max(done + step + 1e-12, (effort.used() - began) / max(SEARCH_SHARE - 0.05 - began, 1e-9))
        return outputs
