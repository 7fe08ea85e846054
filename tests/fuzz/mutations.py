"""Changes to bytes: blind ones, and ones that know what the formats care about."""

import bz2
import gzip
import lzma

PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#$'()*-./01:;<=>?@[\\]^_|\x7f\x80\xc3\xfe\xff"),
    *(char.encode() for char in "\ufeff\u2028\x85\u0301\u200d’。İ\U0001f1e6\xa0\u0130\u023a"),
    *(b"\r\n", b"\n\n", b"<s>", b"</s>\n", b"<!--", b'"<', b'>"', b"...", b"://", b"\xed\xa0\x80"),
    *(b"-1", b"99999999999999999999", b"1e999", b"nan", b"true", b"[]", b'""'),
]


def mutated(data, random, most=20_000):
    """`most` is how often a part may be repeated."""
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 2, 3, 8])):
        at = random.randint(0, len(data))
        end = at + random.choice([1, 1, 2, 5, 30])
        match random.randrange(8):
            case 0:
                data[at : at + 1] = random.randbytes(1)
            case 1:
                del data[at:end]
            case 2:
                data[at:at] = random.choice(PIECES)
            case 3:
                data[at:end] = random.choice(PIECES)
            case 4:
                other = random.randint(0, len(data))
                data[at:at] = data[other : other + random.randrange(60)]
            case 5:
                del data[at if random.random() < 0.3 else len(data) :]
            case 6:
                # Now and then enough for a sentence that is longer than a batch.
                times = most if random.random() < 0.02 else random.choice([2, 70])
                data[at:at] = (data[at:end] or b" ") * times
            case _:
                data[at:end] = data[at:end].swapcase()[::-1]
    return bytes(data)


def saved(text, random, **options):
    """A mutated file, sometimes in UTF-16 or compressed, and then mutated outside or inside."""
    data = text.encode("utf-16" if random.random() < 0.03 else "utf-8")
    if random.random() > 0.06:
        return mutated(data, random, **options)
    pack = random.choice([gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)])
    return (
        pack(mutated(data, random, **options))
        if random.random() < 0.5
        else mutated(pack(data), random, **options)
    )
