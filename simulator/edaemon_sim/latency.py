"""Tells the time that a daemon takes to dispatch from the time that it takes to plan.

On the message clock a demand waits for any plan that is due, so that a replay always comes out the same.
In a plant it never does: plans are made beside the dispatch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """In seconds, by the machine's wall clock, which the daemon's log uses too."""

    began: float
    ended: float


def dispatch_times_ms(answers: Sequence[Span], plans: Sequence[Span]) -> list[float]:
    """Until each answer: from its demand, or from the end of the last plan that it waited for."""
    return [
        1000 * (answer.ended - max([answer.began, *(plan.ended for plan in plans if plan.ended <= answer.ended)]))
        for answer in answers
    ]


def timing_facts(answers: Sequence[Span], plans: Sequence[Span]) -> list[tuple[str, str]]:
    median, p99 = np.percentile(dispatch_times_ms(answers, plans), (50, 99))
    facts = [("latency", f"median {median:,.1f} ms, p99 {p99:,.1f} ms, to dispatch a demand")]
    if seconds := [plan.ended - plan.began for plan in plans]:
        times = f"median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s"
        facts.append(("planning", f"{times}, for {len(seconds)} plans; in a plant, no demand waits for one"))
    return facts
