"""Terms: a variable, a lag, a function of these, or a product of such factors.

A factor is kept as Python code in which each variable has become a *placeholder*, an identifier
that spells its name in hexadecimal. That is why a column may be called ``C``, ``I`` or ``lambda``,
and why no column name is ever evaluated.
"""

import ast
import re
from typing import NamedTuple

from simeq_lib.language.tokens import Reader, Token

MAX_LAG = 1000

_PLACEHOLDER = re.compile(r"_v((?:[0-9a-f]{2})+)_([0-9]+)_")
_NOT_VARIABLES = ("True", "False", "None", "and", "or", "not", "in", "if", "else")
_MODULES = ("np", "contr")


class Variable(NamedTuple):
    """A column of the data, so many periods back."""

    name: str
    lag: int = 0

    @property
    def placeholder(self) -> str:
        """The identifier that stands for it in code."""
        return f"_v{self.name.encode(errors='surrogatepass').hex()}_{self.lag}_"

    @property
    def code(self) -> str:
        """The factor that is this variable and nothing else."""
        if self.lag == 0:
            return self.placeholder
        return f"lag({self.placeholder}{f', {self.lag}' if self.lag > 1 else ''})"


def _variable(match: re.Match[str]) -> Variable:
    return Variable(bytes.fromhex(match[1]).decode(errors="surrogatepass"), int(match[2]))


def variables_in(code: str) -> tuple[Variable, ...]:
    """List the distinct variables of some code."""
    return tuple(dict.fromkeys(map(_variable, _PLACEHOLDER.finditer(code))))


def readable(code: str) -> str:
    """Put the columns' own names back into code."""
    return _PLACEHOLDER.sub(lambda match: _variable(match).name, code)


class Term(NamedTuple):
    """A product of factors: the name under which results list it, and the variables in it.

    A variable, a lag or the intercept, which is the empty product, has no ``code`` to evaluate.
    """

    name: str
    variables: tuple[Variable, ...]
    code: tuple[str, ...] = ()

    @classmethod
    def of(cls, *factors: str) -> "Term":
        """Multiply some factors."""
        variables = variables_in(" ".join(factors))
        is_plain = factors == tuple(variable.code for variable in variables[:1])
        return cls(readable(":".join(factors)) or "const", variables, () if is_plain else factors)

    @property
    def factors(self) -> tuple[str, ...]:
        """The code of each factor, even of one that need not be evaluated."""
        return self.code or tuple(variable.code for variable in self.variables)


INTERCEPT = Term.of()


def dating(term: Term) -> tuple[tuple[str, ...], int]:
    """Split a term into what it is and how far back: lag(log(x), 2) is log(x), 2 periods back.

    Two terms with the same first part are the same series at different dates.
    """
    back = min((variable.lag for variable in term.variables), default=0)

    class Redate(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            visited: ast.AST = self.generic_visit(node)
            return node.args[0] if _is_lag(node) else visited

        def visit_Name(self, node: ast.Name) -> ast.AST:
            found = variables_in(node.id)
            return (
                ast.Name(Variable(found[0].name, found[0].lag - back).placeholder)
                if found
                else node
            )

    return tuple(sorted(ast.unparse(Redate().visit(ast.parse(f))) for f in term.factors)), back


def _is_lag(node: ast.Call) -> bool:
    return isinstance(node.func, ast.Name) and node.func.id == "lag"


def read_factor(reader: Reader) -> Term:
    """Read a name, a call such as ``lag(x)`` or ``np.log(x)``, or Python in braces."""
    first = reader.token
    if first.is_name and reader.peek(1).text not in ("(", "."):
        reader.take()
        return Term(first.name, (Variable(first.name),))
    if first.text == "{":
        inner = reader.bracketed()[1:-1]
        name, opener, closer = (Token("mark", text, first.start) for text in "I()")
        return _call(reader, [name, opener, *inner, closer])
    if not first.is_name:
        raise reader.error("Expected a variable here. An unusual name goes in `backticks`.")
    tokens = [reader.take()]
    while first.text in _MODULES and reader.token.text == ".":
        tokens += [reader.take(), reader.take()]
    if first.kind == "name" and reader.token.text == "(":
        return _call(reader, tokens + reader.bracketed())
    if len(tokens) > 1:
        raise reader.error("Expected a call here. A name with a dot goes in `backticks`.", first)
    return Term(first.name, (Variable(first.name),))


def _call(reader: Reader, tokens: list[Token]) -> Term:
    name, _, inner, *rest = tokens
    if name.text == "lag" and len(rest) == 1 and inner.is_name and inner.text not in _NOT_VARIABLES:
        # The commonest call needs no Python parser.
        return Term(f"lag({inner.name})", (Variable(inner.name, 1),))
    words = []
    for before, token, after in zip(
        [tokens[-1], *tokens[:-1]], tokens, [*tokens[1:], tokens[-1]], strict=True
    ):
        is_variable = token.kind == "quoted" or (
            token.kind == "name"
            and before.text != "."
            and after.text not in ("(", "=")
            and token.text not in _NOT_VARIABLES
            and not (token.text in _MODULES and after.text == ".")
        )
        words.append(Variable(token.name).placeholder if is_variable else token.text)
    try:
        tree = ast.parse(" ".join(words), mode="eval").body
        code = ast.unparse(_Lags(reader, tokens[0]).visit(tree))
        variables = variables_in(code)
    except (SyntaxError, RecursionError, MemoryError, UnicodeError):
        raise reader.error("This call is not valid Python.", tokens[0]) from None
    if not variables:
        raise reader.error("This term uses no variable.", tokens[0])
    return Term.of(code)


class _Lags(ast.NodeTransformer):
    """Move each ``lag`` onto the variables inside it. The call stays, to name the term."""

    def __init__(self, reader: Reader, place: Token) -> None:
        self.reader, self.place, self.back = reader, place, 0

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if match := _PLACEHOLDER.fullmatch(node.id):
            return ast.Name(Variable(_variable(match).name, self.back).placeholder)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not _is_lag(node):
            return self.generic_visit(node)
        length = node.args[1] if len(node.args) == 2 else ast.Constant(1)
        periods = length.value if isinstance(length, ast.Constant) else None
        if node.keywords or len(node.args) not in (1, 2) or type(periods) is not int or periods < 1:
            raise self.reader.error(
                "Write lag(x), or lag(x, 2) with a whole number of periods, 1 or more.", self.place
            )
        self.back += periods
        if self.back > MAX_LAG:
            raise self.reader.error(f"A lag may reach back {MAX_LAG} periods at most.", self.place)
        inner = self.visit(node.args[0])
        self.back -= periods
        if isinstance(inner, ast.Call) and _is_lag(inner):
            periods += ast.literal_eval(inner.args[1]) if inner.args[1:] else 1
            inner = inner.args[0]
        return ast.Call(node.func, [inner, ast.Constant(periods)][: 1 + (periods > 1)], [])
