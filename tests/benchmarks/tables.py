"""Prints measurements as Markdown tables, a row as soon as it is known."""


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def table(*heads):
    print()
    row(*heads)
    row(*["---"] * len(heads))
