"""A formula's text as terms. Outside ``I()`` its signs combine terms, so what looks like arithmetic is refused."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import formulaic
from formulaic.parser import DefaultFormulaParser

from famrisk._messages import DataError
from famrisk.study.formulas.factors import Factor, QuotedNames

Term: TypeAlias = list[Factor | str]  # text is a number that scales the term
_MOST_CHARACTERS, _MOST_TERMS = 500, 1000
_EXAMPLE = "as in '~ sex + log(dose)'"


def terms_of(text: object, is_numeric: Callable[[Factor], bool]) -> list[Term]:
    """In formulaic's order, without the intercept. ``is_numeric`` may refuse a factor."""
    if not isinstance(text, str) or len(text) > _MOST_CHARACTERS:
        raise DataError(f"formula must be short text that lists its terms, {_EXAMPLE}.")
    quoted = QuotedNames(text)
    outcome, _, listed = quoted.plain_text.rpartition("~")
    if outcome.strip():
        raise DataError(f"A formula has nothing before its '~', since the outcome is always the onset, {_EXAMPLE}.")
    try:
        return _Reader(quoted, is_numeric).terms(listed)
    except DataError:
        raise
    except Exception as error:  # formulaic raises several kinds, Python's own among them
        first_line = (str(error).strip() or type(error).__name__).splitlines()[0]
        reason = quoted.as_typed(first_line.rstrip(".").replace("`", ""))
        raise DataError(f"Cannot understand the formula {text!r}: {reason}. Write it {_EXAMPLE}.") from None


class _Reader:
    """Walks formulaic's tree, whose nodes have an ``operator`` and ``args``, and whose leaves have a ``token``."""

    def __init__(self, quoted: QuotedNames, is_numeric: Callable[[Factor], bool]) -> None:
        self._quoted, self._is_numeric = quoted, is_numeric

    def terms(self, text: str) -> list[Term]:
        tree = DefaultFormulaParser().get_ast(text)
        named = {factor.identity: factor for factor in self._factors(tree)}
        numeric = [factor.written for factor in named.values() if self._is_numeric(factor)]
        if "Intercept" in (factor.name for factor in named.values()):
            raise DataError("A formula keeps the name Intercept for its baseline. Write that column as I(Intercept).")
        self._check(tree)
        parsed = [
            [self._factor(factor.token) or factor.expr for factor in term.factors] for term in formulaic.Formula(text)
        ]
        if ["1"] not in parsed:
            hint = f" To subtract 1, write it as in I({numeric[-1]} - 1)." if numeric else ""
            raise DataError(f"A formula cannot drop its intercept: the baseline hazard is always there.{hint}")
        kept = {factor.identity for term in parsed for factor in term if isinstance(factor, Factor)}
        if lost := [factor.name for identity, factor in named.items() if identity not in kept]:
            raise DataError(
                f"The formula's '-' removes {lost[0]} altogether. Leave it out, or put arithmetic inside I(), as in "
                "I(a - b)."
            )
        return [term for term in parsed if term != ["1"]]

    def _factor(self, leaf: Any) -> Factor | None:
        """None for a number."""
        kind = leaf.kind.value
        return Factor(leaf.token, kind == "name", self._quoted) if kind in ("name", "python") else None

    def _factors(self, node: Any) -> Iterator[Factor]:
        if hasattr(node, "args"):
            yield from (factor for argument in node.args for factor in self._factors(argument))
        elif factor := self._factor(node):
            yield factor

    def _is_number(self, node: Any) -> bool:
        return not any(self._factors(node))

    def _check(self, node: Any) -> int:
        """Returns the most terms that the node can have. None is expanded until it is known to be small."""
        if not getattr(node, "args", None):
            return 1
        sign = node.operator.symbol
        if arithmetic := self._arithmetic(node):
            raise _refusal(sign, arithmetic)
        counts = [self._check(argument) for argument in node.args]
        count = {"*": sum(counts) + counts[0] * counts[-1], ":": counts[0] * counts[-1]}.get(sign, sum(counts))
        if count > _MOST_TERMS:
            raise DataError(f"The formula has over {_MOST_TERMS:,} terms. List only the interactions that you need.")
        left, right = node.args[0], node.args[-1]
        if sign == "-" and (len(node.args) == 1 or not set(right.to_terms()) <= set(left.to_terms())):
            first = self._written(_last_added(left)) if len(node.args) == 2 else "1"  # 1 is the intercept
            raise _refusal(sign, f"{first} - {self._written(right)}" if first != "1" else f"-{self._written(right)}")
        return count

    def _arithmetic(self, node: Any) -> str | None:
        """What the node would mean inside I(), if that is what seems to be meant."""
        sign, left, right = node.operator.symbol, node.args[0], node.args[-1]
        if sign in ("+", "-"):
            first, second = self._written(_last_added(left)), self._written(right)
            number, other = (second, first) if sign == "+" else (first, second)
            is_shifted = self._is_number(right if sign == "+" else _last_added(left)) and "1" not in (number, other)
            return f"{first} {sign} {second}" if is_shifted and len(node.args) == 2 else None
        first, second = self._written(left), self._written(right)
        are_numeric = all(map(self._is_numeric, self._factors(node)))
        if sign in ("**", "^"):
            return f"{first}**{second}"
        if (sign == "/" and are_numeric) or (sign == "*" and any(map(self._is_number, node.args))):
            return first + sign + second
        on_left = {factor.identity for factor in self._factors(left) if self._is_numeric(factor)}
        twice = [factor for factor in self._factors(right) if factor.identity in on_left]
        if not twice or sign not in ("*", ":", "/", "in"):
            return None
        if not are_numeric:
            return f"{twice[0].written}**2"
        return f"{first}**2" if first == second else f"{first}*{second}"

    def _written(self, node: Any) -> str:
        if not hasattr(node, "args"):
            return self._quoted.as_typed(node.token)
        sign = {"^": "**", ":": "*"}.get(node.operator.symbol, node.operator.symbol)
        return f"({sign * (len(node.args) == 1)}{f' {sign} '.join(map(self._written, node.args))})"


def _last_added(node: Any) -> Any:
    """In 'sex + year - 1950', it is from the year that 1950 is taken."""
    while hasattr(node, "args") and node.operator.symbol in ("+", "-"):
        node = node.args[-1]
    return node


def _refusal(sign: str, arithmetic: str) -> DataError:
    nested = " To nest b within a, write a + a:b." if sign == "/" else ""
    return DataError(
        f"In a formula, {sign!r} combines terms and does no arithmetic. Put arithmetic inside I(), as in "
        f"I({arithmetic}).{nested}"
    )
