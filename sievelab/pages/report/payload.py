"""What the report's script draws from, packed into the page."""

import gzip

from sievelab.analysis.report.contents import Contents
from sievelab.analysis.stats.promises import ErrorRate
from sievelab.pages.reading import listed_problems
from sievelab.pages.sheets import as_json, outline, sheet
from sievelab.pages.shell import as_base64
from sievelab.stats.rounding import with_error


def page_data(contents: Contents) -> str:
    """JSON, compressed and in base64. The first sheet has the means of each cell."""
    everything = [contents.cells, *contents.paired, *contents.pooled]
    metrics = list(dict.fromkeys(item.labels["metric"] for item in contents.cells.items))
    data = {
        "outline": outline(contents.entries, metrics),
        "sheets": [sheet(contents.entries, results) for results in everything],
        "errorRates": [_error_rate(rate) for rate in contents.rates],
        "problems": listed_problems(contents.entries),
    }
    return as_base64(gzip.compress(as_json(data).encode(), compresslevel=6, mtime=0))


def _error_rate(rate: ErrorRate) -> list[object]:
    """Its row in the first sheet, its promise, its text, and how it stands."""
    standing = "exceeds" if rate.exceeds else "near" if rate.is_above else ""
    text = with_error(rate.estimate.mean, rate.estimate.mcse)
    return [rate.row, str(rate.promise), text, standing]
