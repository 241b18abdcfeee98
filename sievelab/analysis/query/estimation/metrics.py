"""The measures of estimands as metrics of some of a cube's rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sievelab.analysis.query.estimation.measures import Measure, measure_of, metric_name, read_name
from sievelab.analysis.query.estimation.reading import EstimateReader
from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import InputError
from sievelab.stats.influence import Draws
from sievelab.stats.performance import Scores, model_se_error, relative_precision
from sievelab.stats.uncertainty import Estimate


@dataclass(frozen=True)
class Estimation:
    """Rows are counted within `rows`, which are the reader's.

    Attributes
    ----------
    done, finished : of shape (rows, replicates), the fits that count, and those that have run
    partners : for each row that of the baseline method in its cell, or -1
    """

    reader: EstimateReader
    rows: Indices
    done: Mask
    finished: Mask
    seed_ids: Indices
    partners: Indices
    confidence: float
    _latest: dict[str, Scores] = field(default_factory=dict)

    @property
    def estimands(self) -> list[str]:
        """All that have a place among the stored estimates."""
        return self.reader.estimands

    @property
    def is_the_subject(self) -> bool:
        """Whether this is a study of estimators, so that its pages show these measures."""
        return self.reader.is_of_estimators

    def has(self, estimand: str) -> Mask:
        """Which rows have an estimand."""
        return self.reader.has(estimand)[self.rows]

    def metrics(self, measures: Iterable[str], most_estimands: int) -> list[str]:
        """In a study of estimators, the names for these measures of its first estimands."""
        estimands = self.estimands[:most_estimands] if self.is_the_subject else []
        return [metric_name(name, estimand) for estimand in estimands for name in measures]

    def measure(self, metric: str) -> Measure | None:
        """The measure in a name such as `bias[slope]`, if the cube has that estimand."""
        parts = read_name(metric)
        return measure_of(metric) if parts and parts[1] in self.estimands else None

    def scores(self, estimand: str) -> Scores:
        """What each replicate adds to the measures of an estimand."""
        if estimand not in self._latest:
            self._latest.clear()
            given = self.reader.read(estimand).of_cells(self.rows, self.done)
            self._latest[estimand] = Scores(given, self.confidence)
        return self._latest[estimand]

    def values(self, metric: str) -> Floats:
        """Of shape (rows, replicates)."""
        name, estimand = read_name(metric) or ("", "")
        if (measure := self.measure(metric)) is None or measure.score is None:
            raise InputError(
                f"{name} is a ratio of two summaries, and has no value in one replicate. Show it "
                "by itself, or choose another measure."
            )
        return measure.values(self.scores(estimand))

    def ratio(self, metric: str, rows: Indices) -> Estimate:
        """A measure that has no `values`, pooled over rows."""
        name, estimand = read_name(metric) or ("", "")
        scores = self.scores(estimand)
        if name == "model_se_error":
            ses = Draws(scores.se[rows], self.done[rows], self.seed_ids[rows])
            return model_se_error(ses, ses.with_values(scores.deviation[rows]))
        rows, partners, both_ran = self.beside_baseline(rows)
        if not rows.size:
            return Estimate()
        own, baseline = (
            Draws(scores.deviation[side], self.done[side] & both_ran, self.seed_ids[side])
            for side in (rows, partners)
        )
        return relative_precision(own, baseline)

    def beside_baseline(self, rows: Indices) -> tuple[Indices, Indices, Mask]:
        """The rows that share a cell with the baseline, its rows there, and what both have run."""
        rows = rows[self.partners[rows] >= 0]
        partners = self.partners[rows]
        return rows, partners, np.asarray(self.finished[rows] & self.finished[partners])
