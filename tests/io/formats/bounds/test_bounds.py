"""What a bounds file adds to a model, and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import io, sparse

from clpn_io.files.errors import InputError
from clpn_io.formats.bounds import add_bounds
from clpn_io.formats.clp.reader import read_clp
from clpn_io.model import Blocks, Kind, Model, Source


def unconstrained(format, *blocks):
    variables = Blocks.of(*blocks)
    A = sparse.csr_array((0, variables.size))
    return Model(
        Source("m", format), True, np.zeros(variables.size), 0.0, A, np.zeros(0), variables, Blocks.of()
    )


SDPA = unconstrained("sdpa", (Kind.PSD, 2), (Kind.NONNEG, 3), (Kind.PSD, 2))
# Scalars 0-1 are free, 2 is nonnegative, 3-5 are a Q cone and 6-8 a QR cone.
CBF = unconstrained(
    "cbf", (Kind.FREE, 2), (Kind.NONNEG, 1), (Kind.LORENTZ, 3), (Kind.ROTATED, 3), (Kind.PSD, 2)
)
DSL = read_clp(
    "var x: real(2)\nvar q: lorentz(2) in [-1, inf]\nvar X: psd(2) in [-1, 1]\nminimize 0", "m.clp"
)
HALF = np.sqrt(0.5)


@pytest.fixture
def bounded(tmp_path):
    def add(model, text, **options):
        (tmp_path / "b.yaml").write_text(text, **{"encoding": "utf-8", **options})
        return add_bounds(model, tmp_path / "b.yaml")

    return add


def added(before, after):
    """For each new bound, by name: its cone, its first coordinate and its values."""
    found = {}
    for bound in after.declared[len(before.declared) :]:
        sign = 1 if bound.side == "lower" else -1
        rows = after.A[bound.start : bound.stop]
        first = rows.indices[0]
        assert np.array_equal(rows.toarray(), sign * np.eye(*rows.shape, k=first))
        block = after.rows.starts.tolist().index(bound.start)
        assert after.rows.starts[block + 1] == bound.stop
        values = (-sign * after.b[bound.start : bound.stop]).tolist()
        found[f"{bound.name} {bound.side}"] = (after.rows.kinds[block], first, values)
    assert after.A.shape == (after.rows.size, before.variables.size)
    assert after.stated_rows == before.stated_rows
    return found


CASES = [
    (SDPA, "blocks: {1: {upper: 1e3}}", {"block 1 upper": (Kind.PSD, 0, [1e3, 0, 1e3])}),
    (SDPA, "blocks: {3: {lower: 0, upper: [[2, 1], [1, 3]]}}", {"block 3 upper": (Kind.PSD, 6, [2, 1, 3])}),
    (SDPA, "blocks: {1: {upper: [[1, 1], [1, 1]]}}", {"block 1 upper": (Kind.PSD, 0, [1, 1, 1])}),
    (
        SDPA,
        "blocks: {1: {lower: 2, upper: 2}}",
        {"block 1 lower": (Kind.PSD, 0, [2, 0, 2]), "block 1 upper": (Kind.PSD, 0, [2, 0, 2])},
    ),
    (SDPA, "blocks: {2: {upper: 4}}", {"block 2 upper": (Kind.NONNEG, 3, [4, 4, 4])}),
    (
        SDPA,
        "blocks: {2: {upper: [[1, 0, 0], [0, 2, 0], [0, 0, 3]]}}",
        {"block 2 upper": (Kind.NONNEG, 3, [1, 2, 3])},
    ),
    (
        SDPA,
        "blocks: {2: {upper: [.inf, 1d1, 1_000], lower: [1, -inf, -.inf]}}",
        {
            "block 2 entry 1 lower": (Kind.NONNEG, 3, [1]),
            "block 2 entry 2-3 upper": (Kind.NONNEG, 4, [10, 1e3]),
        },
    ),
    (
        SDPA,
        "default: {upper: 5}\nblocks: {1: {}, 3: {lower: 1}}",
        {"block 2 upper": (Kind.NONNEG, 3, [5, 5, 5]), "block 3 lower": (Kind.PSD, 6, [1, 0, 1])},
    ),
    (SDPA, "default: {lower: 0, upper: inf}\nblocks:\n", {}),
    (
        SDPA,
        "blocks:\n  1: &a {upper: [&r [1, 1], *r]}\n  3: {<<: *a, lower: -1}",
        {
            "block 1 upper": (Kind.PSD, 0, [1, 1, 1]),
            "block 3 lower": (Kind.PSD, 6, [-1, 0, -1]),
            "block 3 upper": (Kind.PSD, 6, [1, 1, 1]),
        },
    ),
    (CBF, "blocks: {0: {upper: 2}}", {"block 0 upper": (Kind.PSD, 9, [2, 0, 2])}),
    (
        CBF,
        "variables: {0-2: {lower: 0}, 1: {upper: 5}}",
        {"variable 0-2 lower": (Kind.NONNEG, 0, [0, 0, 0]), "variable 1 upper": (Kind.NONNEG, 1, [5])},
    ),
    (CBF, "variables: {3-5: {upper: [10, 1, 0]}}", {"variable 3-5 upper": (Kind.LORENTZ, 3, [10, 1, 0])}),
    (CBF, "variables: {6-8: {upper: [1, 2, 2]}}", {"variable 6-8 upper": (Kind.ROTATED, 6, [1, 2, 2])}),
    (CBF, "variables: {4-5: {upper: -1}}", {"variable 4-5 upper": (Kind.NONNEG, 4, [-1, -1])}),
    (
        CBF,
        "variables: {3-5: {upper: 9}, 3: {upper: 2}}",
        {"variable 3-5 upper": (Kind.LORENTZ, 3, [9, 0, 0]), "variable 3 upper": (Kind.NONNEG, 3, [2])},
    ),
    (
        CBF,
        "default: {upper: 1}\nvariables: {0: {}, 4: {}}",
        {
            "variable 1 upper": (Kind.NONNEG, 1, [1]),
            "variable 2 upper": (Kind.NONNEG, 2, [1]),
            "variable 6-8 upper": (Kind.ROTATED, 6, [HALF, HALF, 0]),
            "block 0 upper": (Kind.PSD, 9, [1, 0, 1]),
        },
    ),
    (
        DSL,
        "default: {upper: 3}\nvariables: {x: {upper: [1, 2]}}",
        {
            "x upper": (Kind.NONNEG, 0, [1, 2]),
            "q upper": (Kind.LORENTZ, 2, [3, 0]),
            "X upper": (Kind.PSD, 4, [3, 0, 3]),
        },
    ),
    (DSL, "variables: {X: {lower: 0}}", {"X lower": (Kind.PSD, 4, [0, 0, 0])}),
]


@pytest.mark.parametrize(("model", "text", "expected"), CASES, ids=[case[1] for case in CASES])
def test_bounds_become_rows(bounded, model, text, expected):
    assert added(model, bounded(model, text)) == expected


LAUGHS = "blocks:\n  1:\n    upper: [&a0 [1, 1], " + ", ".join(
    f"&a{level + 1} [{', '.join([f'*a{level}'] * 9)}]" for level in range(12)
)
REFUSALS = [
    (SDPA, "", 1, "empty"),
    (SDPA, "- 1", 1, "expected a mapping"),
    (SDPA, "# c\nblock:\n  1: {upper: 1}", 2, "unknown key 'block'; did you mean 'blocks'?"),
    (SDPA, "blocks:\n  1:\n    uper: 1", 3, "did you mean 'upper'?"),
    (SDPA, "blocks:\n  1: {upper:1}", 2, "needs a space"),
    (SDPA, "blocks:\n  1: {upper: 1,5}", 2, "with a point"),
    (SDPA, "blocks:\n  1:\n    upper: 1,5", 3, "decimal point"),
    (SDPA, "blocks:\n  0: {upper: 1}", 2, "no block 0: the model has blocks 1 to 3"),
    (SDPA, "variables:\n  0: {upper: 1}", 2, "only blocks"),
    (SDPA, "blocks:\n  1: {upper: 1}\n  01: {upper: 2}", 3, "twice, here and on line 2"),
    (SDPA, "blocks:\n  1:\n    upper: 1\n    upper: 2", 4, "twice, here and on line 3"),
    (SDPA, "blocks:\n  1: {upper: [1, 2]}", 2, "expected a number or a 2×2 matrix, found a vector of 2"),
    (SDPA, "blocks:\n  1:\n    upper:\n    - [1, 0]\n    - [0]", 5, "each row needs 2"),
    (SDPA, "blocks:\n  1: {upper: [[2, 1], [0, 2]]}", 2, "not symmetric"),
    (SDPA, "blocks:\n  1: {upper: [[inf, 0], [0, 2]]}", 2, "as a whole"),
    (SDPA, "blocks:\n  2: {upper: [[1, 1, 0], [1, 1, 0], [0, 0, 1]]}", 2, "the block is diagonal"),
    (
        SDPA,
        "blocks:\n  1: {}\n  3: {lower: 2, upper: 1}",
        3,
        "block 3: the lower bound is not below the upper",
    ),
    (SDPA, "blocks:\n  1: {upper: [[1, 2], [2, 1]]}", 2, "eigenvalue -1; the lower bound is 0"),
    (SDPA, "blocks:\n  2: {lower: 1, upper: [1, 0.5, 1]}", 2, "1 is above 0.5 in entry 1"),
    (SDPA, "blocks:\n  1: {upper: .nan}", 2, "NaN"),
    (SDPA, "blocks:\n  1: {upper: true}", 2, "not a number"),
    (SDPA, "blocks:\n  1: {upper: -inf}", 2, "no value meets"),
    (SDPA, "blocks:\n  1: {upper: 1e999}", 2, "too large"),
    (SDPA, "blocks:\n  1:\n    upper:", 3, "a number is missing"),
    (SDPA, "blocks:\n  1: {upper: U.npy}", 2, "{file: U.npy}"),
    (SDPA, "blocks:\n  1: {upper: {file: U.npy}}", 2, "U.npy: no such file"),
    (SDPA, "blocks:\n  1: {upper: 1\n", 2, "not valid YAML"),
    (SDPA, "blocks:\n  1: {upper: \x07}", 2, "not valid YAML"),
    (SDPA, "default: {upper: 1}\n---\ndefault: {upper: 2}", 3, "second YAML document"),
    (SDPA, "default: {upper: [1, 2]}", 1, "a default is a number"),
    (SDPA, "default: {lower: 2, upper: 1}", 1, "not below"),
    (SDPA, "default: {upper: -1}", 1, "where the cone starts"),
    (SDPA, "default:\n  upper: !!python/object/apply:print [1]", 2, "plain data"),
    (SDPA, "default: &a {upper: *a}", 1, "no finished anchor"),
    (SDPA, "default: " + "[" * 30 + "]" * 30, 1, "nested too deeply"),
    (SDPA, LAUGHS + "]", 3, "wrong shape"),
    (CBF, "blocks:\n  1: {upper: 1}", 2, "only PSDVAR 0"),
    (CBF, "variables:\n  7-9: {upper: 1}", 2, "no variable 9: the model has variables 0 to 8"),
    (CBF, "variables:\n  5-3: {upper: 1}", 2, "backwards"),
    (CBF, "variables:\n  x: {upper: 1}", 2, "not an index"),
    (CBF, "variables:\n  3-5: {upper: [1, 1, 1]}", 2, "Lorentz order"),
    (CBF, "variables:\n  6-8: {upper: [1, 2, 2.1]}", 2, "rotated"),
    (
        CBF,
        "variables:\n  0-2: {upper: 1}\n  1: {upper: 2}",
        3,
        "variable 1 has two upper bounds, here and on line 2",
    ),
    (CBF, "variables:\n  0-1: {lower: 3}\n  1: {upper: 2}", 3, "3 on line 2 is above 2"),
    (DSL, "variables:\n  xx: {upper: 1}", 2, "did you mean"),
    (DSL, "blocks:\n  1: {upper: 1}", 2, "under `variables`"),
]


@pytest.mark.parametrize(("model", "text", "line", "reason"), REFUSALS, ids=[case[3] for case in REFUSALS])
def test_a_mistake_is_located_and_explained(bounded, model, text, line, reason):
    with pytest.raises(InputError) as caught:
        bounded(model, text)
    assert reason in caught.value.message
    assert (caught.value.path[-6:], caught.value.line) == ("b.yaml", line)


@pytest.mark.parametrize(
    ("encoding", "newline", "indent"),
    [("utf-8-sig", "\r\n", "\t"), ("utf-16", "\r", "\xa0 "), ("latin-1", "\n", " ")],
)
def test_encodings_line_ends_and_tabs(bounded, encoding, newline, indent):
    text = f"---\n# Größe\nBlocks:\n{indent}'1':\n{indent}{indent}UPPER:\t\"2\"\n"
    model = bounded(SDPA, text, encoding=encoding, newline=newline)
    assert added(SDPA, model) == {"block 1 upper": (Kind.PSD, 0, [2, 0, 2])}


@pytest.mark.parametrize("name", ["U.npy", "U.csv", "U.mtx"])
def test_a_matrix_comes_from_a_file_beside_the_bounds(bounded, tmp_path, name):
    U = np.array([[2, 0.5], [0.5, 1]])
    np.save(tmp_path / "U.npy", U)
    np.savetxt(tmp_path / "U.csv", U, delimiter=",")
    io.mmwrite(tmp_path / "U.mtx", sparse.coo_array(U))
    earlier = replace(SDPA, source=replace(SDPA.source, loaded=("earlier.csv",)))
    model = bounded(earlier, f"blocks: {{1: {{upper: {{file: {name}}}}}}}")
    assert added(SDPA, model) == {"block 1 upper": (Kind.PSD, 0, [2, 0.5, 1])}
    assert model.source.loaded == ("earlier.csv", str(tmp_path / "b.yaml"), str(tmp_path / name))


def test_a_default_covers_very_many_blocks(bounded):
    count = 50_000
    model = bounded(unconstrained("sdpa", *[(Kind.PSD, 2)] * count), "default: {upper: 7}")
    assert np.array_equal(model.b, np.tile([7, 0, 7], count))
    assert (model.A + sparse.eye_array(3 * count)).nnz == 0
    assert model.declared[-1].name == f"block {count}"
