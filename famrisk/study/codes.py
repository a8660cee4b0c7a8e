"""What the codes in a column mean: spellings that are beyond doubt, and a remedy for those that are not."""

import re
from collections.abc import Collection, Mapping

from famrisk._messages import Message, Remedy
from famrisk.study.variables import Variable

_UNDECIDED = "MEANING"
_MOST_CODES = 12
_PLUS, _MINUS = ("+", "+ve"), ("-", "-ve", "\N{MINUS SIGN}", "\N{EN DASH}")
_POLES = (("0", "1"), ("noncarrier", "carrier"))  # the negative and positive values of the columns that have such
_WORD_FOR_UNKNOWN = re.compile(r"unk\w*|uk|u/k|n/?k|d/?k|n/?d|pending|\?+|-+|(not|no|don'?t) (kn|rec|rep|av|da|inf).*")
_SIDE = re.compile(r"\(?\b(maternal|paternal|mat|pat|biological)\b\.?( side)?\)?,?")
_BY_MARRIAGE = re.compile(r".*\bin law|.* by marriage|step ?\w+|adopt(ed|ive) \w+")
# Pairs of codes that most tables use in one way.
_ONE_OR_TWO = {"1": "0", "2": "1"}
_TESTS = [{no: "noncarrier", yes: "carrier"} for no, yes in (("no", "yes"), ("n", "y"), ("false", "true"))]
_USUAL = {
    "affected": [_ONE_OR_TWO],
    "proband": [_ONE_OR_TWO],
    "sex": [{"1": "M", "2": "F"}],
    "genotype": _TESTS,
    "proband_genotype": _TESTS,
}


def signs(
    variable: Variable, present: Collection[str], declared: Mapping[str, str], meant: Collection[str]
) -> dict[str, str | None]:
    """Alone, a dash is an empty cell. Beside ``+`` it is the other value, or in doubt if that has a spelling too."""
    plus = next((sign for sign in _PLUS if sign in present), None)
    values = next((pair for pair in _POLES if pair[0] in variable.codes), None)
    if plus is None or values is None:
        return {}
    negative, positive = values[::-1] if declared.get(plus) == values[0] else values
    return dict.fromkeys(_PLUS, positive) | dict.fromkeys(_MINUS, None if negative in meant else negative)


def plain_relation(spelling: str) -> str:
    """Without the side of the family, which does not change how closely two people are related."""
    words = " ".join(_SIDE.sub(" ", spelling).replace("-", " ").split())
    return "unrelated" if _BY_MARRIAGE.fullmatch(words) else words


def means_unknown(text: str) -> bool:
    return bool(_WORD_FOR_UNKNOWN.fullmatch(text.casefold()))


def offer_codes(
    name: str, unknown: Mapping[str, str], known: Mapping[str, str], shown: Mapping[str, str | None]
) -> Message:
    """One remedy for all of a column's codes, since declaring one can change what another must mean.

    ``unknown`` maps each code that was not understood to its spelling in the table, and ``known`` each other code to
    its value. ``shown`` has the meanings that the rest of the table shows, with None where it contradicts the usual.
    """
    missing = {typed: None for code, typed in unknown.items() if means_unknown(code)}
    doubtful = {code: typed for code, typed in unknown.items() if typed not in missing}
    if any(code.isdecimal() for code in doubtful):
        doubtful |= {code: code for code in known if code.isdecimal()}
    if not doubtful:
        return Message("If these mean unknown, declare so with ", Remedy(codes={name: missing}), ".")
    if len(doubtful) > _MOST_CODES:
        return Message("There are too many to be codes. Check that this is the right column.")
    if all(shown.get(code) for code in doubtful):
        meanings = {typed: shown[code] for code, typed in sorted(doubtful.items())}
        return Message("The other columns show what they mean: use ", Remedy(codes={name: meanings | missing}), ".")
    usual = next((pair for pair in _USUAL.get(name, ()) if pair.keys() == doubtful.keys()), None)
    if usual and not shown:
        words = {"1": name, "0": f"not {name}"}
        reading = " and ".join(f"{doubtful[code]!r} means {words.get(value, value)}" for code, value in usual.items())
        return Message(
            f"If {reading}, as in most tables, use ",
            Remedy(codes={name: {doubtful[code]: value for code, value in usual.items()} | missing}),
            ". If it is the other way round, swap the two meanings.",
        )
    meanings = dict.fromkeys(sorted(doubtful.values()), _UNDECIDED)
    return Message(
        "Declare them all with ",
        Remedy(codes={name: meanings | missing}),
        f", where each {_UNDECIDED} is one of those, or nothing for unknown.",
    )
