"""Newton's equations at a point. With each column's bounds eliminated by hand, they are

    [ A D Aᵀ    A G ] [dy]
    [ Gᵀ Aᵀ     −H  ] [dv]

The first block splits by subproblem, and is eliminated first. That leaves the border: the linking columns, whose
pivots are negative, and last the rows that are long or that hold only such columns.

Each piece of a program has its own terms of the matrix and of the right-hand side, and gets its own part of the answer.
"""

import numpy as np

from benders_nz.lp.cholesky.elimination import MatrixTerms
from benders_nz.lp.cholesky.staged import StagedFactors
from benders_nz.lp.lanes import aligned_zeros
from benders_nz.methods.barrier import passes
from benders_nz.methods.barrier.passes import BoundState, Direction
from benders_nz.methods.barrier.standard_form import StandardForm
from benders_nz.problem.arrays import Floats

_MOST_REFINEMENTS = 4


class NewtonSystem:
    def __init__(self, form: StandardForm) -> None:
        self._form, self._transposed, (rows, size) = form, form.A.T.tocsr(), form.A.shape
        links = form.linking.stop - form.linking.start
        self.direction = Direction(aligned_zeros(size), aligned_zeros(2 * size), np.zeros(rows), np.zeros(links + 1))
        self.dw = aligned_zeros(size)
        """Each column's whole move in `direction`."""
        self._own_curvature, self._priced_links, self._rent = np.zeros(links), np.zeros(links), np.zeros(links + 1)
        self._wanted, self._shared = np.zeros(rows + links), form.shared_rows.followed_by(form.shared_links, rows)

        stage = np.r_[2 * form.is_border_row, np.ones(links, np.int64)]
        self._factors = StagedFactors(self._terms(), 2 * size + links + 1, stage, (1.0, -1.0, 1.0), self._shared)
        sources = np.split(self._factors.values, [size, 2 * size, 2 * size + links + 1])
        self._freedom, self._follows, self._curvature, _ = sources

    def _terms(self) -> MatrixTerms:
        """The matrix's terms. They draw on each column's D, each column's g, and each linking column's H."""
        form, columns, (rows, size) = self._form, self._transposed, self._form.A.shape
        row, entry, links = columns.indices, columns.data, np.arange(len(self._own_curvature))
        column = np.repeat(np.arange(size, dtype=np.int32), np.diff(columns.indptr))
        owner = form.of_owners(np.arange(1.0, len(links) + 1)).astype(np.int32) - 1
        owner[form.linking] = links
        owned = np.flatnonzero(owner[column] >= 0)
        parts = [
            (rows + owner[column[owned]], row[owned], size + column[owned], entry[owned]),
            (rows + links, rows + links, 2 * size + links, -np.ones(len(links))),
        ]
        # In A D Aᵀ, each entry meets itself, and then each that is one further down its column, and so on.
        one, apart = np.r_[: columns.indptr[form.linking.start], columns.indptr[form.linking.stop] : columns.nnz], 0
        while len(one := one[one + apart < columns.indptr[column[one] + 1]]):
            parts.append((row[one], row[one + apart], column[one], entry[one] * entry[one + apart]))
            apart += 1
        return MatrixTerms.joined(*parts)

    def factor(self, bounds: BoundState, mean_product: float = 0.0) -> None:
        linking = self._form.linking
        passes.weigh(bounds, self._freedom, self._follows, self._curvature)
        self._own_curvature = self._form.shared_links.once(1 / self._freedom[linking])
        self._curvature[:-1] += self._own_curvature
        self._follows[linking] = 1.0
        self._factors.factor(1 / max(1.0, mean_product))  # D is s² over the product.

    def priced(self, y: Floats) -> Floats:
        """Aᵀy"""
        return self._transposed @ y

    def move(self, bounds: BoundState, push: Floats | float, row_residual: Floats, allowed: float = np.inf) -> Floats:
        """Solve for `dw`, given this `push` on the bounds' duals and this residual of the rows."""
        self.direction.push[:] = push
        passes.take_push(bounds, self.direction)
        self.solve(bounds, row_residual)
        if allowed < np.inf:
            self.refine(bounds, np.repeat([allowed, 1 / allowed], [len(row_residual), len(self._own_curvature)]))
        return self.dw

    def solve(self, bounds: BoundState, row_residual: Floats) -> None:
        """Complete the direction, whose `push` is already set, so that it removes this residual of the rows."""
        direction = self.direction
        shift, linking = direction.shift, self._form.linking
        own_pull = shift[linking] / self._freedom[linking]
        pull, self._wanted = direction.dv[:-1] + own_pull, np.r_[row_residual, -own_pull]
        shift[linking] = direction.dv[:] = direction.dy[:] = self._priced_links[:] = 0
        self._add(bounds, self._factors.solve(np.r_[row_residual - self._form.A @ shift, -pull]))

    def refine(self, bounds: BoundState, allowed: Floats) -> None:
        """Refine the direction by conjugate residuals, until no equation is missed by more than is `allowed`."""
        comm, tried = self._form.comm, list[tuple[Floats, Floats]]()
        for _ in range(_MOST_REFINEMENTS):
            missed = self._missed() / allowed
            if not comm.most(np.abs(missed).max(initial=0)) > 1:
                return
            change = self._factors.solve(missed * allowed)
            effect = self._effect_of(change) / allowed
            for other, its_effect in tried:
                overlap = comm.total(effect @ its_effect)
                change, effect = change - overlap * other, effect - overlap * its_effect
            square, along = comm.summarise([effect @ effect, missed @ effect])
            if not square > 0:
                return
            tried.append((change / np.sqrt(square), effect / np.sqrt(square)))
            self._add(bounds, change * (along / square))

    def _add(self, bounds: BoundState, change: Floats) -> None:
        direction, linking = self.direction, self._form.linking
        dy, dv = np.split(change, [len(direction.dy)])
        priced = self.priced(dy)
        self._priced_links += priced[linking]
        direction.dy[:] += dy
        direction.dv[:-1] += dv
        direction.shift[linking], priced[linking] = direction.dv[:-1], 0
        passes.take_prices(bounds, direction, priced, self.dw, self._rent)

    def _missed(self) -> Floats:
        paid = self._priced_links + self._rent[:-1] - self._own_curvature * self.direction.dv[:-1]
        return self._shared.collect(self._wanted - np.r_[self._form.A @ self.dw, paid])

    def _effect_of(self, change: Floats) -> Floats:
        """Multiply the true matrix by this change, without the round-off of the factors."""
        form, (dy, dv) = self._form, np.split(change, [self._form.A.shape[0]])
        priced = self.priced(dy)
        dw = self._freedom * priced + self._follows * form.of_owners(dv)
        dw[form.linking] = dv
        paid = priced[form.linking] + form.by_owner(self._follows * priced) - self._curvature[:-1] * dv
        return self._shared.collect(np.r_[form.A @ dw, paid])
