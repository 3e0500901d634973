"""Forms that are valid, but often mean something else than their author thinks. Each gets a warning."""

from clpn_io.formats.clp import nodes
from clpn_io.formats.clp.nodes import Node

NEGATIVE_NONNEG = (
    "the box replaces the sign of nonneg, so this variable can be negative; "
    "write real if it may be, or start the box at 0"
)
SYMMETRIC_BOX = (
    "the box of a symmetric matrix bounds its eigenvalues, not its entries; "
    "write psd(n) in [l, u] if that is meant, or bound the entries by constraints"
)
SPREAD_NUMBER = (
    "this number goes into every entry of the matrix, not just into its diagonal; "
    "multiply it by eye(n) for the diagonal, or by ones(n, n) if every entry is meant"
)
MATRIX_NORM = (
    "norm of a matrix is the Frobenius norm, the root of the sum of all squares; "
    'write norm(A, "fro") if that is meant, or norm(A, 2) for the largest singular value'
)
MISSING_COMMA = (
    "this sign joins two values into one entry of the list; "
    "put a comma before it for two entries, or a space after it for one"
)
SPREAD_ENTROPY = (
    "entropy is one number, the total over its entries, and here it goes into every entry of an array; "
    "move it out of the array, or write entropy(P, axis=1) for each row's"
)


class Doubts:
    """The places that each warning applies to."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.places: dict[str, set[int]] = {}
        #: Where the current statement adds a number to a square matrix. That surprises only in the PSD order.
        self.spreads: list[int] = []

    def note(self, warning: str, at: int) -> None:
        self.places.setdefault(warning, set()).add(at)

    def note_spreads(self, since: int = 0) -> None:
        for at in self.spreads[since:]:
            self.note(SPREAD_NUMBER, at)

    def review_list(self, items: tuple[Node, ...]) -> None:
        """MATLAB reads `[1 -2]` as two entries, and NumPy as one.

        In a list with commas, only plain numbers are doubted, since its author knows that entries need them.
        """
        for item in items:
            if not isinstance(item, nodes.Sum):
                continue
            if len(items) == 1 or all(map(_is_number, item.operands)):
                for operator in item.operators:
                    if self._text[operator.at - 1].isspace() and not self._text[operator.at + 1].isspace():
                        self.note(MISSING_COMMA, operator.at)


def _is_number(node: Node) -> bool:
    return isinstance(node.operands[0] if isinstance(node, nodes.Negation) else node, nodes.Numbers)
