"""The general method for a site: a mixed-integer program in HiGHS. Start at method.py.

Importing this package loads HiGHS, so it is imported only when a site needs it.
"""

from edaemon.plan.site.mixed_integer.method import solve_with_highs

__all__ = ["solve_with_highs"]
