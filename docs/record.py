"""Records full runs of studies, and writes the manual's tables from those records.

    python -m docs.record [CUBE ...]

A cube's summary, verdicts, and pooled or ranked tables go to docs/summaries, and those of its
figures that a page shows to docs/figures. Then each block `<!-- KIND WORDS -->` ... `<!-- end -->`
of the pages is written anew, those that list the built-in parts too.
"""

import argparse
import functools
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

import sievelab
from docs import catalog
from sievelab.analysis.spec import RELATIONS, TableSpec, read_table
from sievelab.analysis.tables.standings import ranking_columns
from sievelab.analysis.tables.study import study_tables
from sievelab.analysis.verdicts.verdict import WORDS
from sievelab.analysis.verdicts.verify import SIGNS, describe_others
from sievelab.core.levels import as_list, level_key, name_of
from sievelab.stats.rounding import with_error
from sievelab.study.config.settings import load_config

DOCS = Path(__file__).parent
SUMMARIES = DOCS / "summaries"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
# The studies that repeat a paper, by its page. Those that test other readings do not count.
PAPERS = {
    "[Bécu et al., inference](papers/becu-inference.md)": (
        "two_stage_inference two_stage_validation two_stage_grid gwas"
    ),
    "[Bécu et al., orthonormal power](papers/orthonormal-power.md)": "orthonormal_power",
    "[Bécu et al., estimation](papers/becu-estimation.md)": "two_stage_estimation",
    "[Wasserman and Roeder](papers/wasserman-roeder.md)": "screen_and_clean planted_interactions",
    "[Ballout et al.](papers/nested-cv.md)": "adaptive_lasso_curves adaptive_lasso",
    "[AcSel](papers/acsel.md)": "acsel acsel_diabetes",
}
_BLOCK = re.compile(
    r"(<!-- (table|claims|tally|total|opening|methods|designs|metrics)\b(.*?)-->)"
    r"(\n?).*?(<!-- end -->)",
    re.DOTALL,
)
_ESTIMATES = ("mean", "mcse", "count", "failed", "pending", "not_applicable")


def record(path: str) -> None:
    cube = sievelab.open_cube(path)
    study = cube.attrs["study"]
    SUMMARIES.mkdir(exist_ok=True)
    frames = {"summary": sievelab.summarize(cube)}
    if any(cube.attrs["config"].get(key) for key in ("published", "claims")):
        frames["verdicts"] = sievelab.verify(cube)
    for each in study_tables(cube)[0]:
        if _needs_replicates(read_table(config_of(study)["tables"][each.name])):
            frames[f"table-{each.name}"] = each.frame
    for kind, frame in frames.items():
        frame.to_csv(SUMMARIES / f"{study}-{kind}.csv", index=False, float_format="%.6g")
    shown = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    if names := re.findall(rf"figures/{study}-(\w+)\.png", shown):
        with tempfile.TemporaryDirectory() as folder:
            sievelab.report(cube, folder)
            for name in names:
                shutil.copy(f"{folder}/figures/{name}.png", DOCS / f"figures/{study}-{name}.png")


def _needs_replicates(spec: TableSpec) -> bool:
    """Whether a table does not follow from the summary, and so has a record of its own."""
    return spec.ranked or bool(spec.pool)


@functools.cache
def config_of(study: str) -> dict[str, Any]:
    return load_config(study).values


@functools.cache
def read(study: str, kind: str) -> pd.DataFrame:
    """A record, with its factors as text under their own names."""
    path = SUMMARIES / f"{study}-{kind}.csv"
    frame = pd.read_csv(path, dtype=str, keep_default_na=False).rename(columns={"n": "count"})
    for name in {*_ESTIMATES, "published"} & set(frame):
        frame[name] = pd.to_numeric(frame[name].replace("", None))
    frame = frame.rename(columns=lambda name: name.removeprefix("grid."))
    return frame.replace({"True": "true", "False": "false"})


def table(study: str, name: str, *overrides: str) -> str:
    """One of the study's tables. A word such as `n=100,250` narrows it, or sets its `columns`."""
    spec = read_table(config_of(study)["tables"][name])
    if spec.ranked:
        return _ranking(pd.read_csv(SUMMARIES / f"{study}-table-{name}.csv"), spec)
    where = spec.where | ({"metric": spec.metrics} if spec.metrics else {})
    where |= {key: text.split(",") for key, text in (word.split("=") for word in overrides)}
    columns = where.pop("columns", spec.columns)
    frame = read(study, f"table-{name}" if _needs_replicates(spec) else "summary")
    labels = {name_of(k): str(v) for k, v in spec.labels.items()}
    factors = [each for each in frame if each not in _ESTIMATES]
    places = {each: list(dict.fromkeys(map(level_key, frame[each]))) for each in factors}
    places |= {each: list(map(level_key, as_list(levels))) for each, levels in where.items()}
    cells = [
        row
        for row in frame.dropna(subset="mean").to_dict("records")
        if all(level_key(row[each]) in places[each] for each in where)
    ]
    varying = [each for each in factors if len({row[each] for row in cells}) > 1]
    across = columns or ([] if "metric" in spec.rows else ["metric"])
    across = [each for each in across if each in varying] or across[-1:]
    down = [each for each in dict.fromkeys([*spec.rows, *varying]) if each in varying]
    down = [each for each in down if each not in across]

    def keys(side: list[str]) -> list[tuple[str, ...]]:
        found = {tuple(row[each] for each in side) for row in cells}
        return sorted(
            found,
            key=lambda key: [places[f].index(level_key(x)) for f, x in zip(side, key, strict=True)],
        )

    def named(level: str) -> str:
        return labels.get(level, f"`{level}`" if "_" in level else level)

    published = _published(study, factors)
    texts = {
        tuple(row[each] for each in (*down, *across)): _cell(
            row, spec, published.get(tuple(row[each] for each in factors))
        )
        for row in cells
    }
    heads = [labels.get(each, each) for each in down]
    heads += [", ".join(map(named, key)) for key in keys(across)]
    body = [
        [*map(named, key), *(texts.get(key + column, "") for column in keys(across))]
        for key in keys(down)
    ]
    return _markdown(heads, body, len(down))


def _ranking(frame: pd.DataFrame, spec: TableSpec) -> str:
    shown = ranking_columns(frame, spec, is_rate=True)
    shown["method"] = [f"`{method}`" for method in shown["method"]]
    return _markdown(list(shown), [list(row) for row in zip(*shown.values(), strict=True)], 2)


def _published(study: str, factors: list[str]) -> dict[tuple[str, ...], dict[str, Any]]:
    if not config_of(study)["published"]:
        return {}
    values = read(study, "verdicts").query("relation == 'equals'").to_dict("records")
    return {tuple(row[each] for each in factors): row for row in values}


def _cell(row: dict[str, Any], spec: TableSpec, paper: dict[str, Any] | None) -> str:
    is_percent = spec.percent is True or row["metric"] in (spec.percent or ())
    scale = 100 if is_percent else 1
    digits = spec.digits if spec.digits is not None else 1 if is_percent else None
    mean, mcse = scale * row["mean"], scale * row["mcse"]
    text = with_error(mean, mcse) if digits is None else f"{mean:.{digits}f} ± {mcse:.{digits}f}"
    if paper is None:
        return text
    value = f"[{scale * paper['published']:{'.1f' if is_percent else 'g'}}]"
    return f"{text} " + {"agrees": value, "differs": f"**{value}**"}.get(
        paper["verdict"], f"{value}?"
    )


def claims(study: str) -> str:
    """The study's claims, each with the cell that bears it out least."""
    frame = read(study, "verdicts").query("relation != 'equals'")
    summary = read(study, "summary")
    factors = [each for each in summary if each not in (*_ESTIMATES, "metric")]
    body = []
    for row in frame.to_dict("records"):
        claim = config_of(study)["claims"][row["name"]]
        fixed = {name for term in as_list(claim.get("of") or []) for name in term}
        spanned = [
            each
            for each in factors
            if row[each]
            and summary[each].nunique() > 1
            and len(as_list(claim.get("where", {}).get(each, [] if each in fixed else [0, 0]))) > 1
        ]
        cell = " ".join(f"{each}={row[each]}" for each in spanned) * ("cells" in row["note"])
        ours = with_error(row["mean"], row["mcse"]) + (f" at `{cell}`" if cell else "")
        verdict = f"**{row['verdict']}**" if row["verdict"] == "differs" else row["verdict"]
        note = "" if row["verdict"] == "agrees" else row["note"].removeprefix("too close to call")
        body.append(
            [row["claim"], _test(claim), ours, verdict + f" ({note.strip('; ')})" * bool(note)]
        )
    return _markdown(["the paper", "test", "ours", "verdict"], body, 4)


def _test(claim: dict[str, Any]) -> str:
    """Such as `sensitivity`: ar_clean − 1.5 × ols_clean ≥ 0."""

    def term(levels: dict[str, Any]) -> str:
        names = [x if isinstance(x, str) else f"{key}={name_of(x)}" for key, x in levels.items()]
        return f"`{' '.join(names)}`" if names else "each"

    text = f"{claim['summary']} of " if claim.get("summary") else ""
    text += f"`{claim['metric']}`"
    if claim.get("minus"):
        less = f" − {claim['times']:g} × " if claim.get("times", 1) != 1 else " − "
        added, taken = (
            list(map(term, as_list(claim.get(side) or [{}]))) for side in ("of", "minus")
        )
        text += f": {less.join([' + '.join(added), *taken])}"
    bounds = [f"{SIGNS[each]}{claim[each]:g}" for each in RELATIONS if claim.get(each) is not None]
    return f"{text} {' and '.join(bounds)}"


def _counts(studies: str, is_claim: bool) -> list[int]:
    frame = pd.concat(read(study, "verdicts") for study in studies.split())
    words = frame["verdict"][(frame["relation"] != "equals") == is_claim].tolist()
    return [words.count(word) for word in WORDS]


def tally() -> str:
    """The verdicts by paper."""
    heads = [
        f"{kind}: {word}" for kind in ("values", "claims") for word in ("agree", "differ", "open")
    ]
    body = [
        [link, *map(str, _counts(studies, False) + _counts(studies, True))]
        for link, studies in PAPERS.items()
    ]
    return _markdown(["paper", *heads], body, 1)


def opening(page: str) -> str:
    """The sentences that open a paper's page."""
    studies = next(names for link, names in PAPERS.items() if f"papers/{page}.md" in link)
    sentences = []
    for kind, is_claim in (("published values", False), ("claims", True)):
        agree, differ, undecided = _counts(studies, is_claim)
        if count := agree + differ + undecided:
            others = describe_others(differ, undecided)
            sentences.append(f"**{agree} of {count} {kind} agree** with ours; {others}.")
    return "\n" + "\n".join(sentences) + "\n\n"


def total() -> str:
    """The README's sentence."""
    values, stated = (_counts(" ".join(PAPERS.values()), is_claim) for is_claim in (False, True))
    return f"{values[0]} of {sum(values)} published values and {stated[0]} of {sum(stated)} claims"


def methods(*classes: str) -> str:
    return _markdown(["method", "what it is", "class"], catalog.method_rows(*classes), 3)


def designs() -> str:
    return _markdown(["design", "what it draws", "factors"], catalog.design_rows(), 3)


def metrics() -> str:
    return _markdown(["metric", "value for one fit"], catalog.metric_rows(), 2)


def _markdown(heads: list[str], body: list[list[str]], n_left: int) -> str:
    rule = ["---"] * n_left + ["--:"] * (len(heads) - n_left)
    lines = ["| " + " | ".join(cells) + " |" for cells in (heads, rule, *body)]
    return "\n" + "\n".join(lines) + "\n\n"


def rewritten(text: str) -> str:
    """A page with its blocks written from the records."""
    writers = (table, claims, tally, total, opening, methods, designs, metrics)
    kinds: dict[str, Any] = {kind.__name__: kind for kind in writers}
    return _BLOCK.sub(
        lambda found: found[1] + found[4] + kinds[found[2]](*found[3].split()) + found[5], text
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cubes", nargs="*", metavar="CUBE")
    for path in parser.parse_args().cubes:
        record(path)
    for page in PAGES:
        page.write_text(rewritten(page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
