"""One period's problem as arrays: what each unit costs, where it is, and what must be served."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.span import straight_lines
from edaemon.model.fleet import Losses
from edaemon.solve.network.tie_lines import Network, Routing
from edaemon.solve.units import Costs


@dataclass(frozen=True, eq=False)
class LossModel:
    """x'Bx + b.x + c. Only B's symmetric part affects that, so only it is kept."""

    B: Floats
    b: Floats
    c: float

    @classmethod
    def of(cls, losses: Losses) -> "LossModel":
        matrix = np.array(losses.B, float)
        return cls((matrix + matrix.T) / 2, np.array(losses.B0, float), losses.B00)

    def with_lossless_units(self, count: int) -> "LossModel":
        return LossModel(np.pad(self.B, (0, count)), np.pad(self.b, (0, count)), self.c)

    def at(self, outputs: Floats) -> float:
        return float(outputs @ (self.B @ outputs + self.b) + self.c)

    def by_period(self, outputs: Floats) -> Floats:
        """For outputs by period and unit."""
        return np.asarray(((outputs @ self.B + self.b) * outputs).sum(axis=1) + self.c)

    def incremental(self, outputs: Floats) -> Floats:
        return 2 * self.B @ outputs + self.b

    @cached_property
    def diagonal_bounds(self) -> tuple[Floats, Floats]:
        """Weights with sum(least * d^2) <= d'Bd <= sum(most * d^2) for every d."""
        least, most = self._bounds_along(np.abs(self.B).sum(axis=1))
        # A positive definite B is bounded more tightly along its own diagonal.
        return self._bounds_along(np.diag(self.B))[0] if least.any() and (least >= 0).all() else least, most

    def _bounds_along(self, scale: Floats) -> tuple[Floats, Floats]:
        root = np.sqrt(np.where(scale > 0, scale, 1.0))
        values = np.linalg.eigvalsh(self.B / np.outer(root, root))
        # An eigenvalue that is zero but for rounding must not make a singular B look indefinite.
        return scale * (0.0 if abs(values[0]) < 1e-12 else values[0]), scale * values[-1]

    @property
    def convex(self) -> bool:
        return bool((self.diagonal_bounds[0] >= 0).all())


def imbalance_units(areas: int, most: float, price: float) -> Ragged:
    """A function for each area that makes up as much as `most` MW either way, at this price."""
    return Ragged.of([straight_lines(np.array([-most, 0]), np.array([0, most]), np.array([-price, price]))] * areas)


def loss_shares(demands: Floats) -> Floats:
    """Areas bear the losses in proportion to their demands, and equally when there are none."""
    sizes = np.abs(demands)
    return sizes / sizes.sum() if sizes.any() else np.full(len(demands), 1 / len(demands))


@dataclass(frozen=True, slots=True)
class Problem:
    costs: Costs
    network: Network
    demands: Floats  # of each area
    losses: LossModel | None
    shares: Floats  # of the losses

    def exports(self, outputs: Floats) -> Floats:
        """What each area has left after its demand and its losses."""
        loss = self.losses.at(outputs) if self.losses else 0.0
        return self.network.generation(outputs) - self.demands - self.shares * loss

    def route(self, outputs: Floats) -> Routing:
        return self.network.route(self.exports(outputs))
