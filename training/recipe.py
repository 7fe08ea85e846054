"""The presets, and a user's options on top of them: all that training needs but the corpus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tagloom.compiler.folder.counts import MAX_MEMORY, Lexicon
from tagloom.compiler.folder.settings import Given, Guesser, Hmm, Memm, Settings, Transducer
from tagloom.compiler.folder.templates import Template
from tagloom.runtime.files import Path
from tagloom.training.memm.fit import Fitting, sees_right
from tagloom.training.options import TrainOptions, check_preset, chosen, min_score_of, paths_of
from tagloom.training.silver import MAX_WEIGHT, Silver
from tagloom.training.templates import feature_templates, rule_templates
from tagloom.training.unsupervised.recipe import MAX_CONSTRAINTS, RawRecipe, raw_recipe

# They gain little, so they are learned only if an option about rules asks for them.
_RULES_AFTER_MEMM = 100
# Capitals make an HMM's tables four times as large, which a large tagset cannot afford.
_CAPITALS_UP_TO = 512
_MEMM_OPTIONS = ("features", "cutoff", "l1", "l2", "passes")
_DECODERS = {
    "hmm": ("viterbi", "posterior", "transducer", "none"),
    "memm": ("beam", "greedy", "viterbi", "posterior"),
}
# The transducer has an arc for each pair of tags.
_TRANSDUCER_UP_TO = 256
# With silver text. They multiply the rows of the HMM, as capitals do.
_WORD_STATES, _MOST_WORD_STATES, _WORD_STATES_UP_TO = 200, 2000, 256
# A given column tells more than any chooser, and there is much for rules to learn from it.
_RULES_WITH_GIVEN = 1000

# The values were chosen on the dev splits of EWT and IMST.
_GUESSER = Guesser(longest_prefix=6, word_smoothing=0.5)
_TRANSDUCER = Hmm(order=2, capitals=True, decoder="transducer")
_L1_A_BULK, _BULK_RATE, _BULK_WEIGHT, _BULK_AFFIX = 0.2, 0.1, 7, 5
_BULK_TRANSDUCER = Transducer(classes=700, states=1200)
# Each with the most rules that it learns.
PRESETS = {
    "fast": (Settings(chooser="hmm", hmm=_TRANSDUCER), 300),
    "default": (Settings(chooser="hmm", hmm=Hmm(capitals=True)), 300),
    "accurate": (Settings(chooser="memm"), 0),
}


@dataclass(frozen=True)
class Recipe:
    """`hand_rules` are the files whose rules come before the learned ones.

    With more tags than `capitals_up_to`, the HMM does not keep capitals apart after all. With more
    than `hmm_up_to`, each word gets its most frequent tag instead, and with more than
    `word_states_up_to` there are no `word_states`. With `raw`, the `outside` lexicon is the
    dictionary, and `encoding` is that of the raw text.
    """

    settings: Settings
    max_rules: int
    min_score: int
    templates: tuple[Template, ...]
    fitting: Fitting | None
    capitals_up_to: float
    outside: Lexicon = field(default_factory=dict)
    hand_rules: Sequence[Path] = ()
    hmm_up_to: float = math.inf
    tags_a_word: float = 1
    raw: RawRecipe | None = None
    encoding: str | None = None
    silver: Silver | None = None
    gold_weight: int | None = None
    word_states: int = 0
    word_states_up_to: float = math.inf


def recipe_of(options: TrainOptions) -> Recipe:
    """Raises ValueError for an option that is out of range, or that the preset has no use for."""
    _check_ranges(options)
    min_score = min_score_of(options)
    preset, column, decoder = options.preset, options.column, options.decoder
    settings, most = PRESETS[preset]
    raw = raw_recipe(options)
    if raw and not raw.hmm:
        decoder, most = "none", MAX_CONSTRAINTS
    if options.given is not None:
        settings, most = _with_given(settings, options.given, column), _RULES_WITH_GIVEN
    if decoder not in (None, *(offered := _DECODERS[settings.chooser])):
        raise ValueError(f"with the preset {preset}, the decoder is one of {', '.join(offered)}")

    if settings.chooser == "memm":
        settings, fitting = _with_memm(settings, options)
        if options.templates or options.min_score or options.dev is not None:
            most = _RULES_AFTER_MEMM
    elif names := chosen(options, _MEMM_OPTIONS):
        raise ValueError(f"{names[0]} is an option of the MEMM; use the preset accurate")
    else:
        settings, fitting = _with_hmm(settings, options.order, options.capitals, decoder), None
    if options.memory is not None:
        settings = _with_memory(settings, options.memory, options.order)
    silver = Silver(paths, options) if (paths := paths_of(options.silver)) else None
    if options.gold_weight is not None and not silver:
        raise ValueError("--gold-weight weighs the corpus against silver text; give --silver")
    kind = "feats" if column == "feats" else "upos" if column in ("upos", 4) else "xpos"
    may_fall_back = preset == "fast" and not decoder and not options.capitals
    return Recipe(
        replace(settings, column=kind, guesser=_guesser(options.guesser)),
        max_rules=most if options.max_rules is None else options.max_rules,
        min_score=min_score,
        templates=rule_templates(options.templates, has_given=options.given is not None),
        fitting=fitting,
        capitals_up_to=math.inf if options.capitals else _CAPITALS_UP_TO,
        hmm_up_to=_TRANSDUCER_UP_TO if may_fall_back else math.inf,
        tags_a_word=options.tags_a_word or 1,
        raw=raw,
        encoding=options.encoding,
        silver=silver,
        gold_weight=options.gold_weight,
        word_states=_word_states(settings, options.word_states, bool(silver)),
        word_states_up_to=math.inf if options.word_states else _WORD_STATES_UP_TO,
    )


def for_bulk(recipe: Recipe, bulk: int) -> Recipe:
    """With the defaults that keep a model of much silver text as small as one of a treebank."""
    if not recipe.silver or bulk == 1:
        return recipe
    options, fitting, guesser = recipe.silver.options, recipe.fitting, recipe.settings.guesser
    if fitting:
        l1 = _L1_A_BULK * bulk if options.l1 is None else options.l1
        cutoff = options.cutoff or bulk + 1
        fitting = replace(fitting, cutoff=cutoff, l1=l1, rate=_BULK_RATE, least_weight=_BULK_WEIGHT)
    if bulk > 2:
        prefix = min(guesser.longest_prefix, _BULK_AFFIX)
        guesser = replace(guesser, longest_suffix=_BULK_AFFIX, longest_prefix=prefix)
    settings = replace(recipe.settings, guesser=guesser, transducer=_BULK_TRANSDUCER)
    return replace(recipe, settings=settings, fitting=fitting)


def _check_ranges(options: TrainOptions) -> None:
    if options.column == "all" and (names := chosen(options, ("given", "raw"))):
        raise ValueError(f"--column all takes no --{names[0]}")
    check_preset(options)
    if options.order not in (None, 2, 3) or (options.max_rules or 0) < 0:
        raise ValueError("the order is 2 or 3, and the number of rules 0 or more")
    if options.tags_a_word is not None and not 1 < options.tags_a_word <= 10:
        raise ValueError("the tags a word are above 1, and 10 at most")
    if options.gold_weight not in (None, *range(1, MAX_WEIGHT + 1)):
        raise ValueError(f"the gold weight is a whole number from 1 to {MAX_WEIGHT}")
    if options.word_states not in (None, *range(_MOST_WORD_STATES + 1)):
        raise ValueError(f"the number of word states is from 0 to {_MOST_WORD_STATES:,}")


def _word_states(settings: Settings, asked: int | None, has_silver: bool) -> int:
    if settings.chooser == "hmm" and not settings.hmm.memory:
        return _WORD_STATES * has_silver if asked is None else asked
    if asked:
        raise ValueError("word states are an option of the HMM, and not with variable memory")
    return 0


def _guesser(method: str | None) -> Guesser:
    if method not in (None, "suffixes", "weischedel"):
        raise ValueError(f"the guesser is suffixes or weischedel, not {method!r}")
    if method == "weischedel":
        return replace(_GUESSER, method=method, longest_prefix=0)
    return _GUESSER


def _with_hmm(
    settings: Settings, order: int | None, capitals: bool | None, decoder: str | None
) -> Settings:
    hmm = settings.hmm
    if decoder == "none":
        if order or capitals is not None:
            raise ValueError("order and capitals are options of the HMM, and need a decoder")
        return replace(settings, chooser="most-frequent", hmm=Hmm())
    if (decoder, order) == ("transducer", 3):
        raise ValueError("the transducer is made from a bigram HMM; leave out the order")
    decoder = decoder or ("viterbi" if order == 3 else hmm.decoder)
    order = order or (2 if decoder == "transducer" else hmm.order)
    capitals = hmm.capitals if capitals is None else capitals
    return replace(settings, hmm=replace(hmm, order=order, capitals=capitals, decoder=decoder))


def _with_memory(settings: Settings, memory: int, order: int | None) -> Settings:
    if settings.chooser != "hmm" or settings.hmm.decoder == "transducer":
        raise ValueError("memory is an option of the HMM, with the decoder viterbi or posterior")
    if order or not 1 <= memory <= MAX_MEMORY:
        raise ValueError(f"the memory is from 1 to {MAX_MEMORY}, and takes the place of the order")
    return replace(settings, hmm=replace(settings.hmm, memory=memory))


def _with_given(settings: Settings, given_column: str | int, column: str | int | None) -> Settings:
    if settings.chooser == "memm":
        raise ValueError("the MEMM cannot read a given column; use the preset default or fast")
    if given_column not in ("upos", "xpos", *range(2, 65)):
        raise ValueError("the given column is upos, xpos or a number from 2 to 64")
    return replace(settings, given=Given(str(given_column), str(column or "")))


def _with_memm(settings: Settings, options: TrainOptions) -> tuple[Settings, Fitting]:
    if options.capitals is not None or options.order == 2:
        raise ValueError("order and capitals are options of the HMM; use the preset default")
    passes = Memm.passes if options.passes is None else options.passes
    cutoff = Fitting.cutoff if options.cutoff is None else options.cutoff
    l1 = Fitting.l1 if options.l1 is None else options.l1
    l2 = Fitting.l2 if options.l2 is None else options.l2
    if passes not in (1, 2):
        raise ValueError("the decoder makes 1 or 2 passes")
    if cutoff < 1 or not all(math.isfinite(weight) and weight >= 0 for weight in (l1, l2)):
        raise ValueError("the cutoff is 1 or more, and l1 and l2 are 0 or more")
    features = feature_templates(options.features)
    templates = tuple(t for t in features if passes == 2 or not sees_right(t))
    passes = 2 if any(map(sees_right, templates)) else 1
    memm = Memm(passes=passes, decoder=options.decoder or Memm.decoder)
    return replace(settings, memm=memm), Fitting(templates, cutoff, l1, l2)
