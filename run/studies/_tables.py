"""The studies print their tables as the docs hold them."""


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def percent(share):
    return f"{100 * share:.2g}%" if share < 0.995 else f"{share:.0%}"


def listed(errors):
    return ", ".join(percent(abs(each)) for each in errors)
