"""What can be said of records that were written before they listed their built-ins' versions.

Such a record has a true `result_version` only if it names a built-in as `conf/` does. For any other
name, and for a built-in inside another part, the rest of the cube is the only evidence.
Those releases also had an older bridge to R.
"""

from typing import Any

from sievelab.core.levels import metric_entries

OLDER_R = "older_r_bridge"
_GROUPS = ("designs", "methods", "metrics")
_OWN_R_FILE = "sievelab/study/r/susie.R"  # whose results the older bridge got right
# The two times that versions rose to 2 in those releases: by target, its entries. The rest had 1.
_RAISES = {
    "lasso_path": {
        "sievelab.AcSel": "acsel acsel_community",
        "sievelab.AdaptiveLasso": "ols_adaptive_lasso ols_adaptive_lasso_nested one_step_lasso "
        "one_step_lasso_nested ridge_adaptive_lasso ridge_adaptive_lasso_nested",
        "sievelab.CriterionLasso": "lasso_aicc lasso_bic lasso_bic2 lasso_gcv",
        "sievelab.DistilledCRT": "dcrt",
        "sievelab.Knockoffs": "knockoffs",
        "sievelab.LassoCV": "lasso",
        "sievelab.MirrorStatistics": "mirror multi_mirror",
        "sievelab.MultiClean": "multi_clean",
        "sievelab.MultiSplit": "multi_split_ar multi_split_ols",
        "sievelab.NaiveAcSel": "naive_acsel",
        "sievelab.PostLasso": "lasso_ar lasso_ar_1se lasso_ar_joint lasso_ols lasso_ols_1se "
        "lasso_ols_joint lasso_ridge lasso_ridge_1se lasso_ridge_joint",
        "sievelab.ScreenAndClean": "ar_clean ar_clean_f ar_clean_t ar_clean_validation "
        "lasso_screen ols_clean ridge_clean",
        "sievelab.SplitAdaptiveLasso": "split_adaptive_lasso",
        "sievelab.StabilitySelection": "stability",
        "sievelab.metrics.estimation.signed_accuracy": "signed_accuracy",
        "sievelab.metrics.path.coefficient_path": "coefficient_path",
    },
    "signal_sets": {"sievelab.SignalSets": "signal_sets"},
}


def is_older(record: dict[str, Any]) -> bool:
    """Whether a record lacks the versions of its built-ins."""
    return "builtins" not in record


def used_older_r(record: dict[str, Any]) -> bool:
    """Whether a user's R code ran through the older bridge. A mark outlasts the older record."""
    has_users_code = any(not file.endswith(_OWN_R_FILE) for file in record.get("code", ()))
    return bool(record.get(OLDER_R, is_older(record) and has_users_code))


def dated(attrs: dict[str, Any]) -> dict[str, Any]:
    """A cube's attributes, with `predates` on each older record that was made before a raise.

    One built-in at version 1 shows that for its whole cube, but for those that have version 2.
    A version that the study wrote itself shows nothing, and is marked as a newer record's is.
    """
    marked, records = dict(attrs), []
    for group in (group for group in _GROUPS if group in attrs):
        marked[group] = {name: dict(record) for name, record in attrs[group].items()}
        for name, record in marked[group].items():
            if is_older(record):
                records.append(record)
                if _is_written(attrs, group, name):
                    record["version_is_written"] = True
    at_first = [x for x in records if x["result_version"] == 1 and "version_is_written" not in x]
    missed = {_raise_of(record["target"]) for record in at_first}
    for record in records:
        passed = _raise_of(record["target"]) if record["result_version"] != 1 else None
        if predates := [when for when in _RAISES if when in missed and when != passed]:
            record.setdefault("predates", predates)
    return marked


def builtin_version(record: dict[str, Any], entry: str) -> int | None:
    """The version at which a record's part ran an entry such as `methods.lasso`, if known."""
    if not is_older(record):
        return record["builtins"].get(entry)  # type: ignore[no-any-return]
    for when, targets in _RAISES.items():
        if entry.partition(".")[2] in " ".join(targets.values()).split():
            return 1 if when in record.get("predates", ()) else 2
    return 1


def has_usual_version(record: dict[str, Any]) -> bool:
    """Whether `result_version` is what the record's target got when the study gave it none."""
    if not is_older(record):
        return not record.get("version_is_written")
    target = record["target"].replace("python:", "sievelab.")  # as a built-in object was labelled
    raised = [name for targets in _RAISES.values() for name in targets.get(target, "").split()]
    return bool(record["result_version"] == 1 + len(raised))


def _raise_of(target: str) -> str | None:
    return next((when for when, targets in _RAISES.items() if target in targets), None)


def _is_written(attrs: dict[str, Any], group: str, name: str) -> bool:
    entries = attrs.get("config", {}).get(group) or {}
    entry = (metric_entries(entries) if group == "metrics" else entries).get(name)
    return isinstance(entry, dict) and "result_version" in entry
