"""Write a clean table as people and instruments would, with a seeded mix of their habits."""

import random

TITLES = [
    "Rig 4, measured in May",
    '" green LED',
    '"REM: lamp 2, warm"',
    "Messgerät 1, Einheit µW/cm²",
    "# exported 2024-03-01",
    "Integration time (ms): 100",
    "",
]
REMARKS = ["ok", "", "checked twice", "again", "2024-03-01"]
# Each is a heading, a first value and a step.
OTHER_COLUMNS = [
    ("Channel", 20, 1),
    ("Sample #", 0, 10),
    ("timestamp", 17e8, 2),
    ("status", 1, 0),
    ("Temp (C)", 25.1, 0),
]
# Each is the mark between thousands, and the decimal mark.
NOTATIONS = (
    [("", ".")] * 4 + [("", ",")] * 2 + [(",", "."), (".", ","), ("\u202f", ","), ("'", ".")]
)


def spelt(value, notation, decimals):
    """With fixed decimals, or else as few as it needs."""
    text = f"{value:,.{5 if decimals is None else decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals is None else text
    return text.translate({ord(","): notation[0], ord("."): notation[1]})


def written(seed, names, rows, *, key_forms=("{}",), labels=False, spectra=False):
    """The bytes of a file. The numbers of its first column may take one of `key_forms`.

    Beside `spectra` may stand other figures, in columns and rows of their own.
    """
    rng = random.Random(seed)

    def sometimes(chance=0.25):
        return rng.random() < chance

    delimiter, notation = rng.choice(",,;\t\t| "), rng.choice(NOTATIONS)
    # A file whose every number reads as well with the other mark cannot be told from its twin.
    decimals = 5 if notation[0] == "." or sometimes() else None
    form = rng.choice(key_forms)
    table = [
        [
            form.format(spelt(row[0], notation, None)),
            *(spelt(v, notation, decimals) for v in row[1:]),
        ]
        for row in rows
    ]
    table.insert(0, [name.upper() if sometimes(0.1) and len(name) > 1 else name for name in names])
    if sometimes():
        order = rng.sample(range(len(names)), len(names))
        table = [[cells[n] for n in order] for cells in table]

    def add(place, heading, cells):
        for row, cell in zip(table, [heading, *cells], strict=True):
            row.insert(len(row) if place is None else place, cell)

    if sometimes():
        remarks = ["ok"] if delimiter == " " else REMARKS
        add(rng.choice([None, 1]), "remarks", [rng.choice(remarks) for _ in rows])
    if spectra and sometimes():
        heading, first, step = rng.choice(OTHER_COLUMNS)
        figures = [spelt(first + step * n, notation, decimals) for n in range(len(rows))]
        add(rng.choice([None, 0]), heading, figures)
    if spectra and len(names) > 2 and sometimes(0.15):
        add(None, "Total", [spelt(sum(row[1:]), notation, decimals) for row in rows])
    if labels and sometimes():
        add(0, "name", [f"D{n}" for n in range(len(rows))])
    if sometimes(0.4):
        first = rng.randrange(2)
        heading = rng.choice(["", "index", "Pixel", "Unnamed: 0", "No."])
        count = rng.choice(["{}", "{}", "{:.1f}", "{:.18e}"])
        add(
            0,
            heading,
            [count.format(first + n).replace(".", notation[1]) for n in range(len(rows))],
        )
    if sometimes(0.1):
        line = rng.randrange(1, len(table))
        table[line][rng.randrange(len(table[0]))] = rng.choice(["", "NaN", "#VALUE!"])
    if delimiter != " " and sometimes(0.1):
        table = [["", *cells, ""] for cells in table]

    quotes_all = sometimes(0.15)

    def quoted(cell):
        is_needed = delimiter in cell or (delimiter == " " and not cell)
        return f'"{cell}"' if quotes_all or is_needed else cell

    gap = delimiter + " " * sometimes(0.15)
    lines = [gap.join(map(quoted, cells)) for cells in table]
    if sometimes(0.1) and table[0][0]:
        lines[0] = f"# {lines[0]}"
    if sometimes(0.1):
        lines.insert(rng.randrange(1, len(lines)), "")
    if sometimes(0.15):
        lines = [">>>>>Begin Spectral Data<<<<<", *lines, ">>>>>End Spectral Data<<<<<"]
        lines += [">>>>>Begin Calibration Data<<<<<", "[uJoule/count]", "1.5", "2,5"]
    elif sometimes():
        lines += ["", f"CIE 1931{delimiter}12" if spectra and delimiter != " " else "End of data"]
    if sometimes():
        lines = [f"Model{delimiter}meter", f"LUX{delimiter}120.5", *lines]
    lines = rng.sample(TITLES, rng.choice([0, 0, 1, 2])) + lines
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines) + "\n" * sometimes(0.8)
    encodings = ["utf-8", "utf-8-sig", "utf-16"] + ["latin-1"] * ("\u202f" not in text)
    return text.encode(rng.choice(encodings))
