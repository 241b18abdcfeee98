"""What an R function returned, in the forms that a Python method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.by_name import are_shuffled, in_column_order, is_text, positions_of
from sievelab.core.estimands import Estimands
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.records import from_dict, with_fields
from sievelab.study.r.from_r import from_r, single_or_array
from sievelab.study.r.labels import INTERCEPT, as_columns, labels_of
from sievelab.study.r.tables import ERRORS, table_fields
from sievelab.study.r.wire import NULL, RValue, Type, texts

_WHOLE = ""  # the field of a result that is no list
SELECTIONS = (_WHOLE, "selected", "screened")
_NUMBERS = (Type.LOGICAL, Type.INTEGER, Type.DOUBLE)


@dataclass(frozen=True)
class Reader:
    """Reads results about `p` variables. R counts them from 1, and has no single numbers.

    Attributes
    ----------
    p, names, X : the variables' number, their names and their values, where there are any. The
        names may be `Estimands`
    single_numbers : whether one number may stand for a study's one estimand
    """

    p: int | None
    names: Sequence[str] | None
    X: Floats | None
    single_numbers: bool

    def read(self, result: RValue) -> Any:
        """A mask, coefficients or a `Fit`."""
        fields = self.fields(result)
        names = self.names
        if isinstance(names, Estimands) and self._is_about_variables(names, fields):
            return replace(self, names=names.columns or tuple(names)).read(result)
        if _WHOLE in fields:
            return self._read_vector(result)
        errors = {name: self._read_errors(name, fields[name]) for name in ERRORS if name in fields}
        found = {
            name: self._read_field(name, x) for name, x in fields.items() if name not in errors
        }
        if "coef" in fields and found.get("intercept") is None:
            found["intercept"] = self._split(fields["coef"])[2]
        found |= {name: single_or_array(result.entries()[name]) for name in errors}  # as extras
        return with_fields(from_dict(Fit, found), **errors if "se" in errors else {})

    def fields(self, result: RValue) -> dict[str, RValue]:
        """A list's entries or a table's columns. Any other result is one field without a name."""
        if result.type != Type.LIST or "names" not in result.attributes:
            return {_WHOLE: result}
        if result.inherits("data.frame") and self.p:
            return table_fields(result, self.p, self.names)
        return self._with_lone_term_named(result.entries())

    def fields_needing_names(self, result: RValue) -> list[str]:
        """Those that speak of the columns by name."""
        needing = []
        for name, value in self.fields(result).items():
            is_placed = name in (*SELECTIONS, *PER_VARIABLE) and name not in ERRORS
            if is_placed and not self._holds_indices(name, value):
                labels = self._labels(value)
                is_in_order = labels is None or (len(labels) == self.p and not are_shuffled(labels))
                if value.is_words or not is_in_order:
                    needing.append(name)
        return needing

    def knows_names_in(self, result: RValue, names: list[str]) -> bool:
        """Whether each of these fields names columns, and nothing else."""
        fields = self.fields(result)
        found = [self._labels(fields[name]) if name in fields else None for name in names]
        return all(labels is not None and set(labels) <= set(self.names or ()) for labels in found)

    def _is_about_variables(self, estimands: Estimands, fields: dict[str, RValue]) -> bool:
        """As for a Python method, standard errors beside names tell a study of estimators."""
        if not estimands.may_be_variables:
            return False
        coef, se = fields.get("coef", fields.get(_WHOLE, NULL)), fields.get("se", NULL)
        named, named_in_se = (
            {*as_columns([x for x in labels_of(value) or () if x != INTERCEPT], estimands)}
            for value in (coef, se)
        )
        if not named_in_se.isdisjoint(estimands):
            return False
        are_columns = self.X is not None and named <= {*estimands} and len(se) != len(coef)
        return are_columns or named.isdisjoint(estimands)

    def _with_lone_term_named(self, fields: dict[str, RValue]) -> dict[str, RValue]:
        """R calls a formula's only column `X[, chosen]`. The selection tells which one it is."""
        if not self.names or "selected" not in fields:
            return fields
        for name in fields.keys() & PER_VARIABLE.keys() - set(SELECTIONS):
            if term := self._lone_term(fields[name]):
                chosen = np.flatnonzero(self._mask("selected", fields["selected"]))
                if len(chosen) == 1:
                    column = self.names[chosen[0]]
                    labels = [column if x == term else x for x in labels_of(fields[name]) or ()]
                    fields[name] = fields[name].with_attributes({"names": texts(*labels)})
        return fields

    def _lone_term(self, value: RValue) -> str | None:
        """The label of a model's only term, if that does not say which column it is."""
        labels, _, intercept = self._split(value)
        if labels is None or len(labels) != 1 or self.p == 1 or labels[0] in (self.names or ()):
            return None
        return labels[0] if intercept is not None or "[" in labels[0] else None

    def _read_vector(self, value: RValue) -> Any:
        if value.type == Type.LIST and len(value):
            raise ValueError("The R function gave a list without names. Name its elements.")
        if isinstance(self.names, Estimands) and value.type == Type.DOUBLE:
            return {"coef": self._by_estimand(value)}
        if value.type != Type.DOUBLE or self._holds_indices(_WHOLE, value):
            return self._mask("selected", value)
        values = self._ordered("coef", value)
        if values.size and self.p is None:
            return values.item() if values.size == 1 else values
        if (intercept := self._split(value)[2]) is not None and values.size == self.p:
            return {"coef": values, "intercept": intercept}
        if values.size in (1, self.p):
            return values.item() if values.size == 1 else values
        return self._mask("selected", value)

    def _read_field(self, name: str, value: RValue) -> Any:
        if name in SELECTIONS:
            return self._mask(name, value)
        if name == "sets":
            members = map(_flat, value.content) if value.type == Type.LIST else from_r(value)
            return [] if members is None else [self._indices(np.ravel(one)) for one in members]
        if name in PER_VARIABLE and value.type == Type.OPAQUE:
            raise _no_vector(name)
        if name not in PER_VARIABLE or value.type not in _NUMBERS:
            return single_or_array(value)
        if isinstance(self.names, Estimands):
            return self._by_estimand(value)
        found = self._ordered(name, value)
        return found.item() if found.size == 1 else found

    def _read_errors(self, name: str, value: RValue) -> Any:
        """`se` or `df`. A function may mean something else by these, so neither is refused here."""
        if not value.is_numbers or sum(length > 1 for length in value.attribute("dim")) > 1:
            return None
        if (
            name == "df"
            and len(value) == 1
            and not {*(labels_of(value) or ())} & {*(self.names or ())}
        ):
            return single_or_array(value)
        try:
            return self._read_field(name, value)
        except ValueError:
            if isinstance(self.names, Estimands):
                raise
            return np.full(len(value), np.nan)  # lest it be read by position

    def _by_estimand(self, value: RValue) -> Any:
        """A dict, if the vector has names. One number may have R's own, such as "mean of x"."""
        labels, values = labels_of(value), _flat(value).astype(float)
        if labels is None:
            return values
        if len(set(labels)) < len(labels):
            raise ValueError(f"The R function gave the names {labels}. Give each number its own.")
        known = [*(self.names or ()), *(getattr(self.names, "columns", None) or ())]
        terms = [label for label in labels if label != INTERCEPT]
        spelt = dict(zip(terms, as_columns(terms, [*dict.fromkeys(known)]), strict=True))
        found = {spelt.get(x, x): number for x, number in zip(labels, values.tolist(), strict=True)}
        return pd.Series(found) if self.p == len(found) == 1 else found

    def _split(self, value: RValue) -> tuple[list[str] | None, np.ndarray, float | None]:
        """A vector's labels and values without the intercept, and the intercept."""
        labels, values = labels_of(value), _flat(value)
        if labels is None or self.p is None or value.type not in _NUMBERS:
            return None, values, None
        if len(labels) == 1 and value.type == Type.DOUBLE and self.single_numbers:
            return None, values, None
        intercept = None
        if len(labels) == self.p + 1 and not labels[0] and all(labels[1:]):
            labels[0] = INTERCEPT  # as from `c(intercept, b)`
        if INTERCEPT in labels and INTERCEPT not in (self.names or ()):
            place = labels.index(INTERCEPT)
            is_column = self.X is None or self.p == 1 or np.ptp(self.X[:, place % self.p]) == 0
            if len(labels) == self.p and is_column:
                return None, values, None
            intercept, values = float(values[place]), np.delete(values, place)
            del labels[place]
        return as_columns(labels, self.names) if self.names else labels, values, intercept

    def _labels(self, value: RValue) -> list[str] | None:
        return self._words(_flat(value)) if value.is_words else self._split(value)[0]

    def _words(self, values: np.ndarray) -> list[str]:
        names = self.names or ()
        words = ["NA" if pd.isna(word) else str(word) for word in values]
        words = [word for word in words if word != INTERCEPT or word in names]
        return as_columns(words, names) if names else words

    def _ordered(self, field: str, value: RValue) -> np.ndarray:
        labels, values, _ = self._split(value)
        if labels is None:
            return values
        if term := self._lone_term(value):
            raise ValueError(
                f"The R function's {field} is for '{term}', which does not say which column that "
                "is. Return it in a list with `selected`, or keep the column's name by fitting "
                "lm(y ~ ., data.frame(y, X[, chosen, drop = FALSE]))."
            )
        return in_column_order(field, labels, values, self.p, self.names)

    def _holds_indices(self, field: str, value: RValue) -> bool:
        """Indices keep the names that `which` gave them, and are still indices."""
        if field not in SELECTIONS or value.type == Type.LOGICAL or value.is_words:
            return False
        if len(value) == self.p or self.p is None:
            return False
        labels, values = labels_of(value), _flat(value)
        if field != _WHOLE or value.type != Type.DOUBLE:
            return INTERCEPT not in (labels or ()) or len(value) != self.p + 1
        if values.size and not _are_indices(values, self.p):
            return False
        if labels is None or self.names is None:
            return len(value) != self.p + 1 or INTERCEPT not in (labels or ())
        labels = as_columns([label for label in labels if label != INTERCEPT], self.names)
        indexed = [self.names[int(index) - 1] for index in values]
        return not set(labels) <= set(self.names) or (labels == indexed and bool(labels))

    def _mask(self, field: str, value: RValue) -> Mask:
        if value.type == Type.OPAQUE:
            raise _no_vector("selection")
        if value.type == Type.LOGICAL and not len(value) and self.p:
            raise ValueError(
                f"The R function gave a logical vector of length 0 for {self.p} variables, as a "
                "test on NULL does. Return one value a variable, or integer() to select nothing."
            )
        values = _flat(value)
        is_flags = value.type in _NUMBERS and np.isin(values, (0, 1)).all()
        if is_flags and not self._holds_indices(field, value):
            values = self._ordered(field, value)
        if values.size == (self.p or values.size) and np.isin(values, (0, 1)).all():
            return values == 1
        if self.p is None:
            raise ValueError("Indices and names need a design with X. Return a logical vector.")
        return np.isin(np.arange(self.p), self._indices(values))

    def _indices(self, values: np.ndarray) -> Indices:
        if is_text(values):
            return positions_of(self._words(values), self.names)
        p = self.p
        if values.size and not _are_indices(values, p):
            hint = ""
            if pd.isna(values).any():
                hint = " It holds NA, which arrives as NaN."
            elif values.size - 1 == p:
                hint = " For an intercept, return list(intercept = b[1], coef = b[-1])."
            raise ValueError(
                f"The R function gave {values.size} values of type {values.dtype}. Return a "
                f"logical vector of length {p}, {p} coefficients, the names of columns, or "
                f"indices from 1 to {p}.{hint}"
            )
        return values.astype(np.intp) - 1


def _flat(value: RValue) -> np.ndarray:
    if value.type == Type.LIST:
        return (
            np.concatenate([_flat(item) for item in value.content]) if len(value) else np.ravel([])
        )
    return np.ravel(np.asarray(from_r(value) if value.type != Type.NULL else []))


def _no_vector(what: str) -> ValueError:
    return ValueError(
        f"The R function's {what} is a function, an environment or an S4 object. Return a vector, "
        "or a list such as list(selected = ..., coef = ...)."
    )


def _are_indices(values: np.ndarray, p: int | None) -> bool:
    if values.dtype.kind not in "if":
        return False
    return bool(((values >= 1) & (values <= (p or np.inf)) & (values == np.round(values))).all())
