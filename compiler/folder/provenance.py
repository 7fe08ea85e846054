"""What a compiled model keeps of its source, so that its decisions can be traced to rules.

The manifest's "source" has the rule files' names, and says which fields and arrays are the base.
Tagging reads none of it.

    source.texts      strings: each rule file, followed by those that it includes
    source.sets       strings: the sets of tags that the lexicon allows, with blanks between tags
    source.allowed    lexicon word -> its set
"""

import os
from functools import lru_cache
from typing import Any

from tagloom.compiler.arrays import Numbering, Tables, stored, stored_strings, strings_of
from tagloom.compiler.folder.counts import Lexicon
from tagloom.compiler.folder.source import CompiledBase, ModelSource, joined, standing_alone
from tagloom.compiler.syntax.rule_file import outline
from tagloom.runtime import modelfile
from tagloom.runtime.errors import Location, TagloomError
from tagloom.runtime.model import Model
from tagloom.runtime.modelfile import Arrays, Manifest

_ALLOWED = (
    "lexicon.text",
    "lexicon.ends",
    "source.sets.text",
    "source.sets.ends",
    "source.allowed",
)


def encode(source: ModelSource) -> tuple[dict[str, Any], Tables]:
    """The manifest's "source", and its arrays."""
    files = [file.texts for file in source.rule_files]
    entry: dict[str, Any] = {"files": [[os.path.basename(f[0][0]), len(f)] for f in files]}
    tables = stored_strings("source.texts", (text for texts in files for _, text in texts))
    if base := source.base:
        entry |= {
            "key": base.key,
            "fields": list(base.manifest),
            "arrays": list(base.tables),
            "tagset": [tag in base.tagset for tag in base.tags],
        }
        tables |= stored_strings("tags", base.tags)
    return entry, tables | (base.tables if base else {})


def allowed_tables(source: ModelSource) -> Tables:
    sets = Numbering[str]()
    numbers = [sets[" ".join(tags)] for tags in source.allowed.values()]
    return {
        "source.allowed": stored(numbers, "H" if len(sets) <= 1 << 16 else "i"),
        **stored_strings("source.sets", sets),
    }


def base_of(manifest: Manifest, arrays: Arrays) -> CompiledBase:
    entry, tags = manifest["source"], tuple(strings_of(arrays, "tags"))
    return CompiledBase(
        entry["key"],
        frozenset(tag for tag, is_ours in zip(tags, entry["tagset"], strict=True) if is_ours),
        tags,
        _allowed(*(bytes(arrays[name]) for name in _ALLOWED), arrays["source.allowed"].format),
        {name: manifest[name] for name in entry["fields"]},
        {name: arrays[name] for name in entry["arrays"]},
    )


@lru_cache(maxsize=1)
def _allowed(*data: Any) -> Lexicon:
    """Kept, for the other version of a model or the next keystroke."""
    *contents, code = data
    kinds: list[Any] = ["B", "i", "B", "i", code]
    pairs = zip(_ALLOWED, contents, kinds, strict=True)
    arrays: Arrays = {name: memoryview(content).cast(kind) for name, content, kind in pairs}
    sets = [dict.fromkeys(text.split(" "), 0.0) for text in strings_of(arrays, "source.sets")]
    allowed = map(sets.__getitem__, arrays["source.allowed"])
    return dict(zip(strings_of(arrays, "lexicon"), allowed, strict=True))


def source_of(model: Model) -> ModelSource:
    """The rules of a compiled model, with its base in place of counts."""
    if "source" not in model.manifest:
        cause = (
            "this file does not hold the text of its rules; compile it again, or name its source"
        )
        raise TagloomError(cause, Location(model.name))
    try:
        source, tagset = ModelSource(model.name), None
        if "fields" in model.manifest["source"]:
            base = base_of(model.manifest, model.arrays)
            source = ModelSource(model.name, lexicon=base.allowed, base=base)
            tagset = source.tagset()
        texts, files = strings_of(model.arrays, "source.texts"), []
        for name, count in model.manifest["source"]["files"]:
            text, *included = texts[:count]
            del texts[:count]
            found = outline(text, name, tagset, lambda _, rest=included: rest.pop(0))  # type: ignore[misc]
            found.findings.warnings.clear()  # They were given when it was compiled.
            files.append(found.checked())
    except (LookupError, TypeError, ValueError):
        raise modelfile.damaged("its source cannot be read", Location(model.name)) from None
    return joined(source, files) if source.base else standing_alone(joined(source, files))
