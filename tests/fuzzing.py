"""Small random damage to the text of a file."""

import re

WORDS = [
    *[
        "",
        "0",
        "-1",
        "1",
        "2",
        "5",
        "40",
        "0.5",
        "1e9",
        "1e308",
        "-1e999",
        "9" * 30,
        "nan",
        "inf",
        "1e",
        "--1",
    ],
    *["\n", "\r", "\f", "*", '"', "#", "{", "}", "=", ",", "é", "٣", "²", "\u2028", "\x1c", "1_0", "x"],
    *["VAR", "CON", "INT", "ACOORD", "CHANGE", "Q", "EXP", "@9:POW", "@0:Q", "\n*INTEGER\n*", "\n*RANK1\n"],
]


def mutate(text, rng):
    pieces = re.split(rng.choice([r"(\s+)", r"(?<=\n)", r"(?<=\n\n)", ""]), text)
    at, other = rng.randrange(len(pieces)), rng.randrange(len(pieces))
    match rng.randrange(7):
        case 0:
            del pieces[at]
        case 1:
            pieces.insert(at, pieces[other])
        case 2:
            pieces[at], pieces[other] = pieces[other], pieces[at]
        case 3:
            del pieces[at + 1 :]
        case 4:
            pieces.insert(at, rng.choice(WORDS))
        case _:
            pieces[at] = rng.choice(WORDS)
    return "".join(pieces)
