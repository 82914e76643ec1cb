"""One demand without a table: the merge, pruned by prices until only a few pieces are left.

Prices give a floor under every dispatch. One that costs at most an allowance more than the floor uses
only outputs that give up no more than the allowance, so just those are fitted finely and merged. If that
finds a dispatch, it is the optimum. If not, the floor rises by the allowance, and the allowance widens.

Where one unit's large step, such as a change of fuel, holds the floor far down, the allowance would take
in hundreds of ripples. Then the two sides of the step are searched separately.
"""

import math

from edaemon.curves.piece import Ragged
from edaemon.solve.search.branching import branch_and_bound
from edaemon.solve.search.budget import EXACT_GAP, FITTED_GAP, PROMISED_GAP, Budget, Outcome
from edaemon.solve.search.groups import Group, Relaxation, relax
from edaemon.solve.search.reachable import Reachable
from edaemon.solve.search.rounds import PIECE_WORK, ROUND_WORK, Round
from edaemon.solve.search.steps import IdenticalUnits, Step, find_step
from edaemon.solve.units import Costs

_FIRST_ALLOWANCE = 1 / 8  # of the first gap
_FIRST_WIDTH, _WIDEST = 256, 262_144
# Once the promise is kept, no more than this is spent on a still smaller gap.
_POLISH_WORK = 1e7
_WORK_BEFORE_SPLITTING = 8_000  # for each unit


def search(costs: Costs, root: Group, budget: Budget, cutoff: float = math.inf) -> Outcome:
    """The cheapest outputs that meet the groups' limits. None costing `cutoff` or more need be found."""
    best, step = _search_part(costs, root, budget, cutoff, may_split=True)
    if step is None:
        return best
    identical, whole_bound, own = IdenticalUnits(costs.functions, root), best.bound, budget.share(1.0)

    def explore(functions: Ragged, cutoff: float) -> tuple[float, list[Ragged]]:
        if functions is costs.functions:
            return whole_bound, identical.sides(functions, step)
        found, next_step = _search_part(Costs(functions), root, own.share(0.5), cutoff, own.spent < own.left)
        if found.outputs is not None:
            best.offer(found.outputs, found.value, found.size)
        return found.bound, identical.sides(functions, next_step) if next_step else []

    return branch_and_bound(costs.functions, explore, best, own, cutoff, gaps=(FITTED_GAP, PROMISED_GAP / 2))


def _search_part(
    costs: Costs, root: Group, budget: Budget, cutoff: float, may_split: bool
) -> tuple[Outcome, Step | None]:
    """With a step, the gap is still open, and the search should go on either side of it."""
    budget.spend(ROUND_WORK + PIECE_WORK * len(costs.rough.items))
    rough = relax(costs.rough, root)
    if rough is None:
        return Outcome(bound=math.inf), None
    best = Outcome(bound=rough.bound)
    best.offer(rough.outputs, *costs.total(rough.outputs))
    if best.outputs is None and best.bound < cutoff:
        reachable = Reachable(costs.rough, root)
        budget.spend(ROUND_WORK * (1 + costs.count / 5))
        if reachable.holds(root.lo):
            outputs = rough.outputs.copy()
            reachable.place(root.lo, outputs)
            best.offer(outputs, *costs.total(outputs))
        elif reachable.complete:
            return Outcome(bound=math.inf), None
    step = find_step(costs, rough) if may_split and not costs.exact and not best.within(FITTED_GAP, cutoff) else None
    if step:
        budget = Budget(min(budget.left, _WORK_BEFORE_SPLITTING * (costs.count + 10)), parent=budget)
    _close_gap(costs, root, rough, best, budget, cutoff)
    best.bound = min(best.bound, best.value)
    return best, None if best.within(FITTED_GAP, cutoff) else step


def _close_gap(costs: Costs, root: Group, rough: Relaxation, best: Outcome, budget: Budget, cutoff: float) -> None:
    gap, spent_before = EXACT_GAP if costs.exact else FITTED_GAP, budget.spent
    slack = best.slack(gap, cutoff)
    first_gap = min(best.value, cutoff) - rough.bound
    allowance = max(slack, first_gap * _FIRST_ALLOWANCE if first_gap < math.inf else slack / gap * 1e-4)
    # With many units some mix of them nearly always fits, so the optimum lies close to the floor.
    allowance = max(slack, allowance * min(1.0, 50 / costs.count))
    tolerance, width, widest = slack / 2, _FIRST_WIDTH, _WIDEST
    while not best.within(gap, cutoff) and budget.left > 0 and tolerance > slack * 1e-9:
        if budget.spent - spent_before > _POLISH_WORK and best.within(PROMISED_GAP / 2, cutoff):
            return
        # The gap is relative, so a much better dispatch calls for a much finer look.
        slack, value_before = best.slack(gap, cutoff), best.value
        tolerance, enough = min(tolerance, slack / 2), min(best.value, cutoff) - slack / 2
        ceiling = min(rough.bound + allowance, enough)
        if ceiling > 1e300:
            return
        trial, spent = Round(costs, root, best, ceiling), budget.spent
        trial.run(rough, tolerance, width, budget)
        best.bound = max(best.bound, trial.floor)
        if trial.fit_error > slack * 0.75:
            tolerance *= min(0.25, slack / 2 / trial.fit_error)
            continue
        if trial.floor == -math.inf:  # too much work: a narrow beam may still find something better
            if width <= 16:
                return
            widest = width = width // 4
        elif trial.cut_short and (ceiling == enough or best.value <= ceiling):
            if width >= widest:
                return
            width = min(4 * width, widest)
        elif ceiling == enough and best.value == value_before:
            return
        allowance *= 3 if budget.spent - spent < 5 * ROUND_WORK else 2
