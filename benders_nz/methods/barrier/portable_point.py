"""An iterate in the problem's own terms, so that a solve can go on from it however the problem is divided.

Another division has other scales, and presolve may leave it a few other columns and rows.
"""

import numpy as np

from benders_nz.lp.presolve import Presolved
from benders_nz.methods.barrier.iterate import Iterate
from benders_nz.methods.checkpoint.archive import Arrays
from benders_nz.methods.flat_form import FlatForm
from benders_nz.problem.arrays import Floats, Ints


class PortablePoint:
    """Saves and restores an iterate. It numbers the columns and then the rows, and a row stands for its slack too.

    `point` has a value or a dual for each. `bounds` has the slacks of the lower and the upper bounds of those that are
    `bounded`, and then their duals. A dual of 0 says that the bound is not there.
    """

    def __init__(self, flat: FlatForm, presolved: Presolved, iterate: Iterate) -> None:
        self._flat, self._presolved, self._iterate = flat, presolved, iterate

    def arrays(self) -> Arrays:
        flat, iterate, (numbers, units) = self._flat, self._iterate, self._columns()
        values, duals = self._presolved.values(iterate.form.values(iterate.w)), np.zeros(len(flat.program.row_lower))
        duals[self._rows()] = flat.unit * iterate.y
        s, z = (each.reshape(2, -1)[:, iterate.form.place] for each in (iterate.bounds.s, iterate.bounds.z))
        has_any = z.any(axis=0)
        bounds = np.r_[s * units, z * (flat.unit / units)][:, has_any]
        return {"point": flat.unscaled(values, duals), "bounded": numbers[has_any], "bounds": bounds}

    def restore(self, saved: Arrays) -> None:
        """Load a saved iterate. A bound that it lacks starts with the mean product of the others."""
        flat, form, (numbers, units) = self._flat, self._iterate.form, self._columns()
        values, duals = flat.scaled(saved["point"])
        w, place = form.point(values[self._presolved.columns]), np.full(len(saved["point"]), -1)
        place[saved["bounded"]] = np.arange(len(saved["bounded"]))
        known, (s, z) = np.pad(saved["bounds"], ((0, 0), (0, 1)))[:, place[numbers]], np.zeros((2, 2, len(w)))
        s[:, form.place], z[:, form.place] = known[:2] / units, known[2:] * (units / flat.unit)

        s, z = np.where(form.is_bound, s.ravel(), self._iterate.bounds.s), z.ravel() * form.is_bound
        products, count = form.comm.summarise([s @ z, np.count_nonzero(z)])
        new, product = form.is_bound & (z == 0), products / count if count else 1.0
        s[new] = np.maximum(form.slacks(w)[new], np.sqrt(product))
        z[new] = product / s[new]
        self._iterate.start_at({"w": w, "y": duals[self._rows()] / flat.unit, "s": s, "z": z})

    def _rows(self) -> Ints:
        return self._presolved.rows[self._iterate.form.is_kept_row]

    def _columns(self) -> tuple[Ints, Floats]:
        """The number and the unit of each column of the standard form, in the order of its `place`."""
        (units, factors), columns = self._flat.factors, self._presolved.columns
        rows = self._rows()[self._iterate.form.slack_rows]
        return np.r_[columns, len(units) + rows], np.r_[units[columns], 1 / factors[rows]]
