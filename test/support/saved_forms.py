"""Text as editors and operating systems save it, and as accidents damage it."""

import random

import pytest

from prism_ros.world.errors import InputError

SAVED_FORMS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no final newline": lambda text: text.rstrip("\n").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
}
every_saved_form = pytest.mark.parametrize("save", SAVED_FORMS.values(), ids=list(SAVED_FORMS))

_SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\xff\t\n\r \"',;:#-.[]{}&*!|%@09"),
    *(b"nan", b"1e999", b"-1", b"9" * 30, b"null", b"[]", b"{}", b"<<: ", b"- ", "²".encode()),
]


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(read, *arguments):
    with pytest.raises(InputError) as caught:
        read(*arguments)
    return str(caught.value)


def check_survives_damage(read, path, rounds=250):
    """Damage a good file at random: `read` must succeed, or refuse it and name the file."""
    good, refused = path.read_bytes(), 0
    for seed in range(rounds):
        rng, data = random.Random(seed), good
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data = (
                data[:at] + rng.choice([b"", *_SPLINTERS]) + data[at + rng.choice([0, 1, 2, 9]) :]
            )
        path.write_bytes(data)
        try:
            read(path)
        except InputError as error:
            assert str(path.parent) in str(error), data
            refused += 1
    assert refused
