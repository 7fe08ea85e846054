"""Compiling a model, and looking at the result."""

import warnings
from typing import Any

from tagloom._api.output import refuse_to_replace
from tagloom._api.resolve import find_model, find_source
from tagloom.results import ModelInfo, StageInfo
from tagloom.runtime import built_in, modelfile
from tagloom.runtime.columns.loading import fields_of_model
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.files import Path
from tagloom.runtime.model import Model


def compile(
    source: Path, output: Path, *, verify: bool = False, budget: int | None = None
) -> ModelInfo:
    """Compile a rule file or a model's folder to a .tlm file, as `tagloom compile` does.

    Args:
        source: A rule file, a model's folder or a built-in name.
        output: The .tlm file to write. It is replaced only on success.
        verify: Whether to check each stage against OpenFst first. It needs the extra `openfst`.
        budget: The most arcs that a stage may have. A larger budget gives fewer and larger stages.

    Returns:
        What `info` would give. With `verify`, each stage also says how it was checked.

    Raises:
        TagloomError: The source is faulty or too large to compile, a stage fails its check, or
            the output cannot be written.
        ValueError: The budget is out of range.
    """
    from tagloom.compiler.from_path import model_of

    if budget is not None:
        from tagloom.compiler.fst.cascade import MAX_BUDGET

        if not 1 <= budget <= MAX_BUDGET:
            raise ValueError(f"the budget is a number of arcs from 1 to {MAX_BUDGET:,}")
    if verify:
        from tagloom.compiler.incremental import compiled
        from tagloom.compiler.openfst import verify as check

    source = find_source(source)
    refuse_to_replace(output, source)
    built = compiled(source, built_in.files(), budget) if verify else None
    model = built.model if built else model_of(source, built_in.files(), budget)
    report = _described(model)
    if built:
        _warn_of_other_rules(model, "verified")
        for entry, method in zip(report["stages"], check.verify(built), strict=True):
            entry["verified"] = method
    model.save(output)
    return report


def info(model: Path = "en") -> ModelInfo:
    """Describe a model, as `tagloom info` does.

    Args:
        model: A built-in name, a .tlm file, a model's folder or a rule file.

    Returns:
        What the model is made of, and the size of each stage.

    Raises:
        TagloomError: The model is missing or faulty.
    """
    return _described(find_model(model))


def export(model: Path, folder: Path) -> list[str]:
    """Write each stage as an OpenFst binary and as AT&T text, as `tagloom export` does.

    It needs the extra `openfst`. Only transformations are exported, and a warning names any other
    rules that the model has.

    Args:
        model: A built-in name, a .tlm file, a model's folder or a rule file.
        folder: The folder to write into.

    Returns:
        The paths of the files that were written.

    Raises:
        TagloomError: The model is faulty or has only other kinds of rule, or a file cannot be
            written.
    """
    from tagloom.compiler.openfst import export as writer

    found = find_model(model)
    _warn_of_other_rules(found, "exported")
    return writer.export(found, folder)


def _warn_of_other_rules(model: Model, done: str) -> None:
    if kinds := [
        kind for kind in ("constraints", "patterns", "additions") if kind in model.manifest
    ]:
        cause = f"{' and '.join(kinds)} are not {done}: the bridge to OpenFst takes transformations"
        if not model.manifest["stages"]:
            raise TagloomError(cause, Location(model.name))
        warnings.warn(f"{model.name}: warning: {cause}", stacklevel=3)


def _described(model: Model) -> ModelInfo:
    manifest, weights = model.manifest, model.arrays.get("readings.weights")

    def size(prefix: str) -> int:
        return sum(array.nbytes for name, array in model.arrays.items() if name.startswith(prefix))

    def described(stage: dict[str, Any], rules: list[Any], prefix: str) -> StageInfo:
        return {
            "rules": len(rules),
            "first": str(Location(*rules[0])),
            "last": str(Location(*rules[-1])),
            "states": stage["states"],
            "symbols": stage["symbols"],
            "arcs": stage["states"] * stage["symbols"],
            "bytes": size(prefix),
        }

    try:
        stages = [
            described(stage, stage["rules"], f"stage{number}.")
            for number, stage in enumerate(manifest["stages"], 1)
        ]
        grammar = manifest.get("constraints", {"rules": []})
        composed = [
            described(stage, grammar["rules"][stage["first"] : stage["end"]], f"cg.stage{number}.")
            for number, stage in enumerate(grammar.get("stages", ()), 1)
        ]
        additions = sum(stage["rules"] for stage in manifest.get("additions", ()))
        description, credit, terms = (manifest[k] for k in ("description", "credit", "license"))
    except (LookupError, TypeError):
        raise modelfile.damaged("its manifest is incomplete", Location(model.name)) from None
    return {
        "description": str(description),
        "credit": str(credit),
        "license": str(terms),
        "format": modelfile.version_of(manifest),
        "chooser": "readings" if "readings" in manifest else model.chooser,
        "voters": [voter.name for voter in model.voters],
        "given": model.given_column.column if model.given_column else None,
        "fields": list(fields_of_model(model)),
        "patterns": len(manifest.get("patterns", ())),
        "additions": additions,
        "tags": len(model.tags),
        "words": len(model.lexicon),
        "rules": sum(stage["rules"] for stage in stages),
        "bytes": size(""),
        "stages": stages,
        "constraints": len(grammar["rules"]),
        "constraint_stages": composed,
        **({"weights": len(weights)} if weights is not None else {}),  # type: ignore[typeddict-item]
    }
