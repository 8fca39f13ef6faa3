"""The table of options.

The flags, the keys of an assay file, the page's fields, a run's summary and the help of each keyword are made from
it. docs/contributing.md shows how to add a row.
"""

from __future__ import annotations

from poolkit.core.protocol import STRATEGIES
from poolkit.settings import values
from poolkit.settings.option import Option, Stage
from poolkit.settings.values import choice, several, share, whole

LARGEST_POOL = 10_000
"""Of a table of pools, which need not come from poolkit's own designs."""

SCALES = {"ct": "Ct values", "signal": "signals, high when positive", "falling": "signals, low when positive"}
WEEKS = {"iso": "ISO 8601, from Monday", "mmwr": "US epidemiological (MMWR), from Sunday"}
DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
GUARANTEES = ("disjunct", "separable")
_STRATEGIES = dict(zip(STRATEGIES, ("pooled where that pays well", "each alone", "pooled where cheaper"), strict=True))
_YES_OR_NO = {"yes": "yes", "no": "no"}
INTERVALS = ("skew-score", "score", "likelihood")
PLAUSIBILITY_CHECKS = CARRY_OVER, STRONG_POOL, TURNED_PLATE = ("carry-over", "strong-pool", "turned-plate")
_CAUTION = (
    "This sample was tested in a pool. Pooling dilutes each sample, so a low load may be missed. "
    "If the result does not fit other findings, ask for a test of its own."
)
_PIPETTES = {"1": "single channel", "8": "8 channels", "8,12": "8 and 12 channels", "12": "12 channels"}


class _Sections(Option):
    """An option that is sections of an assay file, and has no flag, field or keyword."""

    @property
    def flag(self) -> str:
        return f"[{self.name}.NAME]"


# A row is the name, the flag's placeholder, the label and the parser; then the help; then the rest.
# fmt: off
_ROWS = (
    Option("assay", "FILE.toml", "Assay file", values.as_given,
           "The lab's routine. Any option that is given overrules it.",
           stage=Stage.ASSAY),
    Option("model", "SPEC", "Model", values.spec,
           "The outcome model, such as agt, sgt, ggt:eta1=0,eta2=1 or ct.",
           stage=Stage.ASSAY, plugin="model", per_target=True, example='"ct:sd=0.3,one_copy=38"'),
    Option("noise", "SPEC", "Noise", several(values.spec),
           "What goes wrong between a pool and its reading. Several apply in order.",
           stage=Stage.ASSAY, plugin="noise", repeated=True, example='"errors:sensitivity=0.99,specificity=0.999"'),

    Option("reader", "SPEC", "Reader", values.spec,
           "The format of the results, such as list:well=Pos,value=Ct,scale=ct.",
           stage=Stage.READING, plugin="reader", usual="as the file's content says", example='"abi"'),
    Option("encoding", "NAME", "Code page", values.encoding,
           "The code page of text that is not UTF-8 or UTF-16.",
           stage=Stage.FILES, example='"cp1252"'),
    Option("id_column", "NAME", "Id column", values.name,
           "The column of sample ids: its heading or its number.",
           stage=Stage.FILES, usual="found by its heading"),

    Option("scale", "|".join(SCALES), "Scale", choice(SCALES),
           "What the numbers are. A falling signal is low when positive.",
           stage=Stage.CALLING, inherited=True, choices=SCALES, usual="as the file says", example='"ct"'),
    Option("cutoff", "X[,Y]", "Cut-off", values.cutoffs,
           "The reading at which a well turns positive. Three outcomes take two.",
           stage=Stage.CALLING, inherited=True, per_target=True, goes_with="scale",
           usual="Ct 40, or from the controls", example="37"),
    Option("pool_cutoff", "X", "Pool cut-off", values.number,
           "The reading from which a pool is followed up. The cut-off is what a sample alone is held to.",
           stage=Stage.CALLING, inherited=True, per_target=True, goes_with="scale",
           usual="Ct: log2(size) cycles later", example="40"),
    Option("codes", "WORDS", "Codes from 0", several(values.text, ","),
           "The outcomes meant by 0, 1, 2, such as negative,positive,intermediate.",
           stage=Stage.CALLING, inherited=True, example='["negative", "positive"]'),
    Option("word", "WORD=MEANING", "Own words", values.words,
           "A word of the lab's own for an outcome, for suspect or for invalid, such as Confirmed=positive.",
           stage=Stage.CALLING, inherited=True, repeated=True, adds_up=True, example='["Confirmed=positive"]'),
    Option("target", "NAME", "Targets", several(values.name),
           "The targets, channels or grids to use.",
           stage=Stage.CALLING, inherited=True, repeated=True, example='["N1", "N2"]'),
    Option("rule", "RULE", "Rule", values.rule,
           "The targets that make a well positive: any, all or a least number; or each, for a call for each.",
           stage=Stage.CALLING, inherited=True, usual="any", example='"any"'),
    Option("control_target", "NAME", "Internal control", values.name,
           "The internal control. A well that shows neither it nor a target has no result.",
           stage=Stage.CALLING, inherited=True, can_be_off=True, example='"RP"'),
    Option("plates", "NAME", "The export's plates", several(values.name),
           "The plates of the results, in the order of the run's.",
           stage=Stage.CALLING, repeated=True),
    Option("positive_above", "P", "Positive", share("0.95", least=0.5),
           "The probability that a positive call needs.",
           stage=Stage.CALLING, inherited=True, default=0.95, example="0.95", shown="from a probability of {}"),
    Option("negative_below", "P", "Negative", share("0.01", most=0.5),
           "A negative call needs a probability under this.",
           stage=Stage.CALLING, inherited=True, default=0.01, example="0.01", shown="under a probability of {}"),

    Option("positive_control", "LOW,HIGH", "Positive control range", values.span,
           "The range in which a positive control must read, such as 20,28. Outside it, the plate is void.",
           stage=Stage.CHECKS, inherited=True, per_target=True, goes_with="scale", example="[20, 28]"),
    Option("negative_control", "LOW,HIGH", "Negative control range", values.span,
           "The range in which a negative control must read, if it reads a number at all.",
           stage=Stage.CHECKS, inherited=True, per_target=True, goes_with="scale", example="[38, 45]"),
    Option("internal_control", "LOW,HIGH", "Internal control range", values.span,
           "The range in which the internal control must read. Outside it, a well clears nobody.",
           stage=Stage.CHECKS, inherited=True, goes_with="scale", usual="like the other wells", example="[18, 33]"),
    Option("require_controls", "", "Controls required", values.yes_or_no,
           "A plate whose controls are not in the results is void.",
           stage=Stage.CHECKS, inherited=True, is_switch=True, choices=_YES_OR_NO,
           usual="a warning only; void in a lab folder", example="true"),
    Option("ignore_check", "CHECK", "Checks ignored", several(choice(PLAUSIBILITY_CHECKS)),
           "A check of plausibility that is to change no call: carry-over, strong-pool or turned-plate.",
           stage=Stage.CHECKS, repeated=True, example='["carry-over"]'),

    Option("pool_size", "K", "Plain pools of", whole(1, LARGEST_POOL),
           "Plain pools of this size in the order of the list, then each member of a positive pool alone.",
           stage=Stage.AIM, example="10"),
    Option("prevalence", "P", "Prevalence", share("0.02 or 2%"),
           "The share of positive samples, such as 0.01 or 1%.",
           stage=Stage.AIM),
    Option("positives", "D", "Positives", whole(0),
           "The most positives in the run, for an answer in one round.",
           stage=Stage.AIM),
    Option("guarantee", "|".join(GUARANTEES), "Guarantee", choice(GUARANTEES),
           "A disjunct design also notices more positives than it is made for; a separable one needs fewer pools.",
           stage=Stage.GUARANTEE, choices={kind: kind for kind in GUARANTEES}, usual="disjunct"),
    Option("errors", "E", "Wrong pools", whole(0, 20),
           "The guarantee survives this many wrong pools.",
           stage=Stage.GUARANTEE),
    Option("construction", "SPEC", "Construction", values.spec,
           "The way to assign samples to pools.",
           stage=Stage.DESIGN, plugin="construction", usual="the best"),
    Option("within", "COLUMN", "Pool within", values.name,
           "A pool never mixes values of this column, such as owners.",
           stage=Stage.GROUPS, can_be_off=True, example='"owner"'),
    Option("keep_together", "COLUMN", "Keep together", values.name,
           "Samples with the same text in this column get the same pools.",
           stage=Stage.GROUPS),
    Option("keep_apart", "COLUMN", "Keep apart", values.name,
           "Samples with the same text in this column never share a pool.",
           stage=Stage.GROUPS),

    Option("name", "TEXT", "Name of the run", values.run_name,
           "The run's name, for its papers, labels and files.",
           stage=Stage.LAYOUT, usual="a short id"),
    Option("plate", "WELLS", "Pool plates", values.plate,
           "The pool plates: 6, 12, 24, 48, 96, 384 or 1536 wells, or a rack such as 3x5.",
           stage=Stage.LAYOUT, usual="96", example="96", shown="{} wells"),
    Option("sample_plate", "WELLS", "Sample plates", values.plate,
           "The sample plates: their wells, or a rack such as 1x16.",
           stage=Stage.BENCH, usual="96", example="96", shown="{} wells"),
    Option("channels", "8[,12]", "Channels", values.channels,
           "The pipettes: 8 channels pool whole columns, 12 whole rows, and 1 single wells.",
           stage=Stage.BENCH, choices=_PIPETTES, example="8"),
    Option("replicates", "R", "Replicates", whole(1, 24),
           "The wells for each pool.",
           stage=Stage.LAYOUT, default=1, example="1"),
    Option("controls", "PAIRS", "Control pairs", whole(0, 48),
           "The pairs of control wells on each plate.",
           stage=Stage.LAYOUT, usual="1", example="1"),
    Option("volume", "UL", "A transfer", values.volume,
           "The microlitres of a sample in each of its wells.",
           stage=Stage.LAYOUT, usual="what fits, up to 20", example="20", shown="{} µL"),
    Option("sample_volume", "UL", "A sample has", values.volume,
           "The microlitres that each sample has to give.",
           stage=Stage.LAYOUT, example="200", shown="{} µL"),
    Option("well_volume", "UL", "A well holds", values.volume,
           "The microlitres that a pool's well holds.",
           stage=Stage.LAYOUT, usual="by the plate", example="300", shown="{} µL"),

    Option("max_pool_size", "K", "Pool limit", whole(1),
           "The most samples in a pool, in any round.",
           stage=Stage.LIMITS, usual="32 by prevalence", example="12"),
    Option("max_splits", "W", "Pools a sample", whole(1),
           "The most pools that a sample is in, in any round.",
           stage=Stage.LIMITS, usual="any", example="3", shown="{} at most"),
    Option("max_rounds", "R", "Rounds", whole(2),
           "The most rounds to plan for. From the last of them on, open samples are tested alone.",
           stage=Stage.LIMITS, usual="designed for 2", example="2", shown="{} at most"),
    Option("min_sensitivity", "S", "Sensitivity", share("0.95"),
           "The least share of the positives to find, for a design by prevalence.",
           stage=Stage.LIMITS, example="0.9", shown="{} at least, in designs by prevalence"),

    Option("strategy", "|".join(STRATEGIES), "Retests", choice(STRATEGIES),
           "auto follows the design's stages, and else pools again where that halves the tests; pooled does wherever "
           "it is cheaper, and individual never.",
           stage=Stage.RETEST, default="auto", choices=_STRATEGIES, example='"individual"'),
    Option("confirm", "", "Positives confirmed alone", values.yes_or_no,
           "A sample is positive only after a test of its own.",
           stage=Stage.ENDINGS, is_switch=True, choices=_YES_OR_NO, usual="with plain pools only",
           example="true"),
    Option("max_repeats", "N", "Tests of its own", whole(1),
           "A sample that this many tests of its own have not settled is inconclusive.",
           stage=Stage.ENDINGS, usual="any number; 2 in a lab folder", example="2", shown="{} at most"),

    Option("export", "SPEC", "Files for each batch", several(values.spec),
           "An exporter whose file is written with each batch of a lab folder, such as a set-up for the instrument.",
           stage=Stage.PAPERS, plugin="exporter", repeated=True, usual="a bench sheet and labels",
           example='["bench-sheet", "labels", "quantstudio"]'),
    Option("caution", "TEXT", "Caution on pooled negatives", values.text,
           "The note that goes with a negative from a pool.",
           stage=Stage.REPORTING, inherited=True, default=_CAUTION, usual="that pooling may miss a low load",
           example='"Tested in a pool, which may miss a low load."'),
    _Sections("writers", "", "Files for a LIMS", values.writers,
              "Each writer's parameters, in an assay file only. Those of --format overrule them.",
              stage=Stage.REPORTING, adds_up=True, example='{ lims = { separator = ";" } }'),

    Option("seed", "S", "Seed", whole(0),
           "The seed for whatever is random.",
           stage=Stage.DESIGN, default=0),
    Option("runs", "N", "Runs", whole(1, 10**7),
           "The runs to simulate.",
           stage=Stage.SIMULATION, default=1000),
    Option("rounds", "R", "Rounds played", whole(1),
           "The most rounds in each simulated run.",
           stage=Stage.SIMULATION, usual="the design's stages and a retest"),
    Option("jobs", "J", "Processes", values.processes,
           "The processes to use, or -1 for one for each core. The result does not depend on it.",
           stage=Stage.SIMULATION, usual="-1 in the terminal, and 1 in Python"),

    Option("size", "M,...", "Pool size", several(whole(1, LARGEST_POOL), r"[,\s]"),
           "Pool sizes: those of the counts, those to try in a plan, or the one of all pools in a table.",
           stage=Stage.ESTIMATE),
    Option("interval", "|".join(INTERVALS), "Interval", choice(INTERVALS),
           "The kind of interval, where pools share no sample.",
           stage=Stage.ESTIMATE, default="skew-score"),
    Option("confidence", "P", "Confidence", share("0.9 or 90%", 0.5, 0.999),
           "The level of the intervals and limits, and how surely a plan is to find a positive.",
           stage=Stage.ESTIMATE, default=0.95, usual="95 %"),
    Option("by", "COLUMN", "Group by", several(values.name),
           "The columns to group a table by. For a column of dates, write date:week, date:month or date:year.",
           stage=Stage.RATES, repeated=True, default=()),
    Option("cluster", "COLUMN", "Pools go together by", values.name,
           "A column such as the trap or herd. The intervals then allow for its pools being alike.",
           stage=Stage.RATES, usual="nothing"),
    Option("regress", "COLUMN", "Rate ratios for", several(values.name),
           "A column to give rate ratios for. With habitat=marsh, its other levels are compared with marsh.",
           stage=Stage.RATES, repeated=True, default=()),
    Option("per", "N", "Rates per", whole(1, 10**9),
           "Give rates for this many individuals, such as 1000.",
           stage=Stage.RATES, default=1),
    Option("weeks", "|".join(WEEKS), "Weeks", choice(WEEKS),
           "ISO weeks, or those of US epidemiology.",
           stage=Stage.RATES, choices=WEEKS, default="iso"),
    Option("date_order", "|".join(DATE_ORDERS), "Dates are written", choice(DATE_ORDERS),
           "The order of day, month and year, where a table's dates do not show it.",
           stage=Stage.RATES, choices=DATE_ORDERS, usual="as the file shows"),
    Option("size_column", "NAME", "Column of sizes", values.name,
           "The heading of the pools' sizes in a table.",
           stage=Stage.RATES, usual="found by its heading"),
    Option("result_column", "NAME", "Column of results", values.name,
           "The heading of the pools' results in a table.",
           stage=Stage.RATES, usual="found by its heading"),
    Option("sheet", "NAME", "Sheet", values.name,
           "The sheet that has the table.",
           stage=Stage.RATES, usual="the first with pools"),
    Option("precision", "D", "To within ±", share("0.002 or 0.2%"),
           "Plan the pools that tell the prevalence to within this much.",
           stage=Stage.SEASON),
    Option("detect", "P", "Rate to detect", share("0.001 or 0.1%"),
           "Plan the pools that find this rate.",
           stage=Stage.SEASON),
    Option("population", "N", "Size of the herd or lot", whole(1, 10**9),
           "The individuals that there are to draw from. A rate is found with fewer tests in a small herd.",
           stage=Stage.SEASON, usual="very large"),

    Option("ct_column", "NAME[=TARGET]", "Column of own Cts", several(values.name),
           "The heading of the samples' own Cts in a table of past results, once for each target.",
           stage=Stage.CALIBRATION, repeated=True, usual="found by its heading"),
    Option("pool_ct_column", "NAME[=SIZE]", "Column of pools' Cts", several(values.name),
           "The heading of the pools' Cts in a table of past results, once for each pool size and target.",
           stage=Stage.CALIBRATION, repeated=True, usual="found by its heading"),
    Option("target_column", "NAME", "Column of targets", values.name,
           "The heading of each row's target in a table of past results.",
           stage=Stage.CALIBRATION, usual="found by its heading"),
)
# fmt: on

OPTIONS = {option.name: option for option in _ROWS}
FILE_KEYS = tuple(option.name for option in _ROWS if option.example)
"""The keys of an assay file."""


def options_of(*wanted: str | Stage) -> list[Option]:
    """The options with these names, and all of these stages, in the order asked for."""
    rows = [option for option in _ROWS if not isinstance(option, _Sections)]
    return [option for each in wanted for option in rows if each in (option.name, option.stage)]


def names_of(*wanted: str | Stage) -> list[str]:
    """The names of `options_of`."""
    return [option.name for option in options_of(*wanted)]


_DESIGN_STAGES = (Stage.AIM, Stage.GUARANTEE, Stage.DESIGN, Stage.LIMITS, Stage.GROUPS, Stage.RETEST, Stage.ENDINGS)
DESIGN_OPTIONS = names_of(*_DESIGN_STAGES, "model", "noise", Stage.BENCH)
"""What `make_design` takes beside an assay file."""
POOL_OPTIONS = [*DESIGN_OPTIONS, *names_of(Stage.LAYOUT, Stage.FILES, Stage.PAPERS)]
RESULTS_OPTIONS = names_of(Stage.READING, "encoding", Stage.CALLING, Stage.CHECKS)
"""What a lab folder takes with a sample list, and with an export."""
