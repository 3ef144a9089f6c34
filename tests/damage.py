"""Seeded damage to a file's bytes, for fuzzing the readers."""

import random
from collections.abc import Iterator

_SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\n\r\t ,;:\"'#-.[]{}()&*!e09\xff\xe9"),
    *b"nan inf 1e999 1e-320 -1 99999999999999999999 null true << [] {} 12:30 2025-13-01".split(),
]


def damaged(content: bytes, *, copies: int, seed: int = 0) -> Iterator[bytes]:
    """Copies with a few pieces cut out, repeated, overwritten or put in."""
    chance = random.Random(seed)
    for _ in range(copies):
        copy = bytearray(content)
        for _ in range(chance.randint(1, 3)):
            # Half of the damage goes to the start, where the headers are.
            start = chance.randrange(chance.choice([min(len(copy), 80), len(copy)]) + 1)
            stop = start + chance.choice([0, 0, 1, 1, 3, 20, len(copy)])
            piece = chance.choice([b"", copy[start:stop] * 2, *chance.sample(_SPLINTERS, 4)])
            in_place = b"\0" in content and chance.random() < 0.8
            copy[start : start + len(piece) if in_place else stop] = piece
        yield bytes(copy)
