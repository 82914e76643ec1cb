"""One run of HiGHS. It releases the GIL, so runs in different threads go on side by side."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from edaemon.curves.piece import Floats
from edaemon.plan.site.mixed_integer.program import Arrays

_STATUS = highspy.HighsModelStatus
# Presolve can round away a solution that only just fits.
_PRESOLVE_FAILURES = _STATUS.kPresolveError, _STATUS.kSolveError, _STATUS.kPostsolveError
_OPTIONS = {"output_flag": False, "threads": 1, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-7}


class Outcome(NamedTuple):
    solution: Floats | None
    value: float
    bound: float  # infinite if there is proven to be no solution
    duals: Floats | None  # of the rows, if no column is an integer
    is_finished: bool


def run(
    arrays: Arrays,
    is_over: Callable[[float, float], bool],
    *,
    gap: float = 0.0,
    start: Floats | None = None,
    offer: Callable[[Floats], object] | None = None,
    seconds: float = math.inf,
) -> Outcome:
    """`is_over` is asked with the best value and the bound so far. `offer` is given each better solution.

    HiGHS does not ask while it runs one of its heuristics, which can take seconds. It does keep to `seconds` there.
    """
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**_OPTIONS, "mip_rel_gap": gap, "time_limit": seconds}.items():
        solver.setOptionValue(name, value)
    matrix, is_mixed = arrays.matrix, bool(arrays.is_integer.any())
    solver.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
        *(arrays.costs, arrays.los, arrays.his, arrays.row_los, arrays.row_his),
        *(matrix.indptr, matrix.indices, matrix.data, arrays.is_integer.astype(np.int32)),
    )
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    if is_mixed:
        solver.cbMipInterrupt += lambda event: event.interrupt(
            is_over(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        )
        if offer:
            solver.cbMipImprovingSolution += lambda event: offer(np.array(event.data_out.mip_solution))
    else:
        for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(is_over(math.inf, -math.inf)))
    solver.run()
    if solver.getModelStatus() in _PRESOLVE_FAILURES:
        solver.setOptionValue("presolve", "off")
        solver.run()
    return _outcome(solver, is_mixed)


def _outcome(solver: Any, is_mixed: bool) -> Outcome:
    status, info = solver.getModelStatus(), solver.getInfo()
    # Every column is bounded, so "unbounded or infeasible" is infeasible.
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return Outcome(None, math.inf, math.inf, None, True)
    is_optimal = status == _STATUS.kOptimal
    bound = info.objective_function_value if is_optimal else -math.inf
    if is_mixed:
        bound = info.mip_dual_bound if is_optimal or status in (_STATUS.kInterrupt, _STATUS.kTimeLimit) else -math.inf
    if not is_optimal and not (is_mixed and info.primal_solution_status == highspy.kSolutionStatusFeasible):
        return Outcome(None, math.inf, bound, None, False)
    solution = solver.getSolution()
    duals = None if is_mixed else np.array(solution.row_dual)
    return Outcome(np.array(solution.col_value), info.objective_function_value, bound, duals, is_optimal)
