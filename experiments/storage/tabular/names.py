"""The names of problems, methods and statistics, as other people spell them."""

import difflib
import re
import unicodedata
from enum import Enum
from functools import lru_cache

from ccgym.problems.catalog import PROBLEM_NAMES
from ccgym.support.checks import match_name

_PURPOSES = {
    "suite": "tables that only number their functions",
    "method": "tables that do not name their methods",
    "problem": "tables that do not name their problems",
    "encoding": "CSV files that are not Unicode",
}

_SUITE = r"(?:cc\W?)?cec[\W_]*(?:20)?(10|13)(?:[\W_]*lsgo)?"
_FUNCTION = r"f(?:n|un|unc|unction)?[\W_]*0*(\d+)"
_FULL_NAME = re.compile(rf"{_SUITE}(?:[\W_]*{_FUNCTION}|[\W_]+0*(\d+))", re.IGNORECASE)
_NUMBER_ALONE = re.compile(rf"{_FUNCTION}|0*(\d+)(?:[.,]0+)?", re.IGNORECASE)
_RUN = re.compile(r"(?:r|run|trial|rep|seed|#)[\W_]*(\d+)", re.IGNORECASE)
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


class Hints:
    """The options of one call. Each must serve at least one of its sources."""

    def __init__(
        self, suite: str | None, method: str | None, problem: str | None, encoding: str | None
    ) -> None:
        self.suite = check_suite(suite) if suite else None
        self.method, self.problem, self.encoding = method, problem, encoding
        self._unused = [option for option in _PURPOSES if getattr(self, option)]

    def mark_used(self, option: str) -> None:
        if option in self._unused:
            self._unused.remove(option)

    def refuse_unused(self) -> None:
        for option in self._unused:
            raise ValueError(
                f"--{option} {getattr(self, option)} (in Python, {option}=) has no effect: it is "
                f"for {_PURPOSES[option]}, and no source is one. Leave it out."
            )


def visible(text: str) -> str:
    """With plain spaces, and without the characters that pasting leaves and nobody sees."""
    return re.sub(r"\s", " ", text.translate(_INVISIBLE)).strip()


def appearance(text: str) -> str:
    """Equal for names that look alike."""
    return " ".join(unicodedata.normalize("NFC", visible(text)).translate(_DASHES).split())


def suite_name(text: str) -> str:
    """Our spelling of one of our suites; any other stays as it is."""
    match = re.fullmatch(_SUITE, text.strip(), re.IGNORECASE)
    return f"CEC20{match[1]}" if match else text


def check_suite(text: str) -> str:
    return match_name("suite", suite_name(text), ["CEC2010", "CEC2013"])


def names_a_function(heading: str) -> bool:
    return bool(_FULL_NAME.fullmatch(heading) or re.fullmatch(_FUNCTION, heading, re.IGNORECASE))


def run_number(label: str) -> int | None:
    """The 3 of "Run 3"."""
    return int(match[1]) if (match := _RUN.fullmatch(label)) else None


def spell_problem(name: str, suite: str) -> str:
    """Our spelling of `cec2010_F12`, or of `F12` or `12` in a known suite."""
    if match := _FULL_NAME.fullmatch(name):
        return f"CEC20{match[1]}-f{match[2] or match[3]}"
    if suite and (match := _NUMBER_ALONE.fullmatch(name)):
        return f"{suite_name(suite)}-f{match[1] or match[2]}"
    return name


def is_number_alone(name: str) -> bool:
    return bool(_NUMBER_ALONE.fullmatch(name))


def doubt_about(problem: str, is_among_ours: bool) -> str | None:
    """What to tell the user of a name that is none of ours, but may mean one, or no problem."""
    if is_number_alone(problem):
        return (
            "If they are CEC functions, name their suite: --suite cec2010 or --suite cec2013 "
            "(in Python, suite=)."
        )
    if problem in PROBLEM_NAMES or re.match(r"(?i)cec\W*20(?!10|13)\d\d|.* \(D=\d+\)", problem):
        return None
    if re.search(_SUITE, problem, re.IGNORECASE) or difflib.get_close_matches(
        problem.upper(), map(str.upper, PROBLEM_NAMES), cutoff=0.8
    ):
        return "If they are ours, spell them as `ccgym list` does: CEC2010-f12."
    return (
        "They are ranked with the known ones: remove any that is no problem."
        if is_among_ours
        else None
    )


class Statistic(Enum):
    MEAN = "mean"
    DEVIATION = "deviation"
    OTHER = "other"  # a median, a rank, a tally of wins: nothing that we read


_WORDS = {
    Statistic.OTHER: (
        "best worst median min max minimum maximum var variance iqr sem time runtime optimum "
        "rank ranks ranking rankings friedman wilcoxon pvalue sig significance score scores points "
        "total totals sum overall geomean geometric wins ties losses better worse similar wtl "
        "improvement speedup"
    ),
    Statistic.MEAN: "mean means average avg ave aver",
    Statistic.DEVIATION: "std stdev stddev sd dev deviation",
}
_FILLERS = "error fitness value values result final standard st grand test no number of cpu"
_VOCABULARY = set(" ".join([_FILLERS, *_WORDS.values()]).split())
_TALLY = re.compile(r"(?:(?:[wtlbse]|win|tie|los[se]|[-+−–=≈~<>])(?:\s*[/\\|]\s*|$)){3}")
_WORD = re.compile(r"p[\W_]?values?|[^\W_]+", re.IGNORECASE)


@lru_cache(4096)
def statistic_of(label: str) -> Statistic | None:
    """None if the label says anything else, as "Sum squares" and "DE/best/1" do.

    "Mean ± Std" is a mean, but "Mean rank" is not.
    """
    if _TALLY.fullmatch(label.casefold()):
        return Statistic.OTHER
    words = {re.sub(r"^p[\W_]?values?", "pvalue", word) for word in _WORD.findall(label.casefold())}
    if not words <= _VOCABULARY:
        return None
    return next((kind for kind, known in _WORDS.items() if words & set(known.split())), None)


@lru_cache(4096)
def promises_deviation(label: str) -> bool:
    """As "Mean (Std)" does, whatever else it says."""
    return {Statistic.MEAN, Statistic.DEVIATION} <= set(map(statistic_of, _WORD.findall(label)))


def split_statistic(heading: str) -> tuple[str, Statistic | None]:
    """The subject and the statistic of "MOS mean", "MOS (Std)" or "mean_MOS"."""
    if statistic := statistic_of(heading):
        return "", statistic
    gaps = list(re.finditer(r"[\s_:(\[]+|[-.](?=[^\W\d])", heading))
    for gap in gaps:
        if statistic := statistic_of(heading[gap.end() :]):
            return heading[: gap.start()], statistic
    for gap in reversed(gaps):
        if statistic := statistic_of(heading[: gap.start()]):
            subject = heading[gap.end() :]
            return subject.removesuffix(")") if "(" in gap[0] else subject, statistic
    return heading, None
