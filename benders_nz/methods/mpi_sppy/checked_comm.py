"""A communicator for code that cannot cope with one rank failing or stopping alone."""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI

from benders_nz.parallel.ranks import Ranks


class _Elsewhere(Exception):
    """Carries an error that all ranks already know of."""


class CheckedComm(MPI.Intracomm):
    """Before each exchange that the L-shaped loop makes, the ranks check that all are still there."""

    ranks: Ranks

    @staticmethod
    def of(ranks: Ranks) -> "CheckedComm":
        comm = CheckedComm(ranks.comm or MPI.COMM_SELF)
        comm.ranks = ranks
        return comm

    def together(self, job: Callable[[], None]) -> None:
        """Run a job that uses this communicator. An error on one rank is raised on all."""
        failure: Exception | None = None
        try:
            job()
        except _Elsewhere as known:
            raise known.args[0] from None
        except Exception as error:
            failure = error

        def tell() -> None:
            if failure:
                raise failure

        self.ranks.on_each(tell)

    def check_ranks(self) -> None:
        self.shared(lambda: self.ranks.on_each(lambda: None))

    def shared(self, job: Callable[[], object]) -> None:
        """Run a job that fails on all ranks or on none."""
        try:
            job()
        except Exception as error:
            raise _Elsewhere(error) from None

    def Allreduce(self, *arguments: Any, **keywords: Any) -> None:
        self.check_ranks()
        super().Allreduce(*arguments, **keywords)

    def Bcast(self, *arguments: Any, **keywords: Any) -> None:
        self.check_ranks()
        super().Bcast(*arguments, **keywords)
