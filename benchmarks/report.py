"""Print a benchmark's figures as a Markdown table."""

from lumastack_solvers.xla.device import describe_device


def print_table(rows):
    """`rows` maps each row's name to its figures."""
    columns = list(dict.fromkeys(name for figures in rows.values() for name in figures))
    print(f"| On {describe_device()} | {' | '.join(columns)} |")
    print("|---" * (len(columns) + 1) + "|")
    for name, figures in rows.items():
        cells = [f"{figures[column]:.4g}" if column in figures else "" for column in columns]
        print(f"| {name} | {' | '.join(cells)} |")
