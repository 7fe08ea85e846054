"""The presets, and a user's options on top of them: all that training needs but the corpus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tagloom.compiler.counts import Lexicon
from tagloom.compiler.settings import Guesser, Hmm, Memm, Settings
from tagloom.compiler.templates import Template
from tagloom.runtime.files import Path
from tagloom.training.memm import Fitting, sees_right
from tagloom.training.templates import feature_templates, rule_templates

MIN_SCORE = 3
# They gain little, so they are learned only if an option about rules asks for them.
_RULES_AFTER_MEMM = 100
# Capitals make an HMM's tables four times as large, which a large tagset cannot afford.
_CAPITALS_UP_TO = 512
_MEMM_OPTIONS = {"features", "cutoff", "l1", "l2", "passes"}
_DECODERS = {"hmm": ("viterbi", "posterior"), "memm": ("beam", "greedy", "viterbi", "posterior")}

# Each with the most rules that it learns. The values were chosen on the dev splits of EWT and IMST.
_GUESSER = Guesser(longest_prefix=6, word_smoothing=0.5)
_PRESETS = {
    "fast": (Settings(chooser="most-frequent", guesser=_GUESSER), 400),
    "default": (Settings(chooser="hmm", guesser=_GUESSER, hmm=Hmm(capitals=True)), 300),
    "accurate": (Settings(chooser="memm", guesser=_GUESSER), 0),
}


@dataclass(frozen=True)
class Recipe:
    """`hand_rules` are the files whose rules come before the learned ones.

    With more tags than `capitals_up_to`, the HMM does not keep capitals apart after all.
    """

    settings: Settings
    max_rules: int
    min_score: int
    templates: tuple[Template, ...]
    fitting: Fitting | None
    capitals_up_to: float
    outside: Lexicon = field(default_factory=dict)
    hand_rules: Sequence[Path] = ()


def recipe_of(
    preset: str = "default",
    column: str | int | None = None,
    has_dev: bool = False,
    *,
    order: int = 3,
    capitals: bool | None = None,
    max_rules: int | None = None,
    min_score: int | None = None,
    templates: Path | None = None,
    decoder: str | None = None,
    **memm: Any,
) -> Recipe:
    """Raises ValueError for an option that is out of range, or that the preset has no use for."""
    if preset not in _PRESETS:
        raise ValueError(f"the preset is fast, default or accurate, not {preset!r}")
    if order not in (2, 3) or (max_rules or 0) < 0:
        raise ValueError("the order is 2 or 3, and the number of rules 0 or more")
    if min_score is not None and not 1 <= min_score <= 10**9:
        raise ValueError("the minimum score is from 1 to 1,000,000,000")
    settings, most = _PRESETS[preset]
    for name in memm.keys() - _MEMM_OPTIONS:
        raise TypeError(f"there is no training option {name!r}")
    memm = {name: value for name, value in memm.items() if value is not None}
    if settings.chooser != "memm" and memm:
        raise ValueError(f"{next(iter(memm))} is an option of the MEMM; use the preset accurate")
    if (settings.chooser != "hmm" and capitals is not None) or (preset, order) == ("accurate", 2):
        raise ValueError("order and capitals are options of the HMM; use the preset default")
    if decoder not in (None, *(offered := _DECODERS.get(settings.chooser, ()))):
        cause = f"the decoder is one of {', '.join(offered)}" if offered else "there is no decoder"
        raise ValueError(f"with the preset {preset}, {cause}")
    if max_rules is None and not most and (templates or min_score or has_dev):
        most = _RULES_AFTER_MEMM

    hmm = replace(settings.hmm, order=order)
    if decoder and settings.chooser == "hmm":
        hmm = replace(hmm, decoder=decoder)
    settings = replace(
        settings,
        column="feats" if column == "feats" else "upos" if column in ("upos", 4) else "xpos",
        hmm=hmm if capitals is None else replace(hmm, capitals=capitals),
    )
    fitting = None
    if settings.chooser == "memm":
        search, fitting = _memm(**memm)
        settings = replace(settings, memm=replace(search, decoder=decoder or search.decoder))
    most = most if max_rules is None else max_rules
    up_to = math.inf if capitals else _CAPITALS_UP_TO
    return Recipe(settings, most, min_score or MIN_SCORE, rule_templates(templates), fitting, up_to)


def _memm(
    features: Path | None = None,
    cutoff: int = Fitting.cutoff,
    l1: float = Fitting.l1,
    l2: float = Fitting.l2,
    passes: int = Memm.passes,
) -> tuple[Memm, Fitting]:
    if passes not in (1, 2):
        raise ValueError("the decoder makes 1 or 2 passes")
    if cutoff < 1 or not all(math.isfinite(weight) and weight >= 0 for weight in (l1, l2)):
        raise ValueError("the cutoff is 1 or more, and l1 and l2 are 0 or more")
    templates = tuple(t for t in feature_templates(features) if passes == 2 or not sees_right(t))
    passes = 2 if any(map(sees_right, templates)) else 1
    return Memm(passes=passes), Fitting(templates, cutoff, l1, l2)
