"""The last step of every analysis."""

from dataclasses import replace

from benders_nz.results.currency import in_currency
from benders_nz.results.result import Result
from benders_nz.solves import Solves
from benders_nz.source import Source


def concluded(analysis: str, source: Source, solves: Solves, result: Result) -> Result:
    """Give the result the status and the time of all the solves, and the sentences that answer the question."""
    whole = {
        "analysis": analysis,
        "status": solves.stopped or result.summary["status"],
        "seconds": solves.clock.elapsed,
    }
    result = replace(result.extended(whole), read_from=source.read_from)
    with in_currency(result.summary):
        headline = source.views().opening(result)
    return replace(result, summary={"format": result.summary["format"], "headline": headline} | result.summary)
