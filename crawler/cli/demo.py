"""`faircrawl demo`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from crawler.cli.console import make_console, tell

if TYPE_CHECKING:
    from crawler.demo import Demo

_EXPLANATION = """\
skim reads one page a step and uses every profile on it. It counts a mutual pair
as two links, so its true degree is a little higher. The others read whole
lists. nbrw, rw and mhrw are random walks. bfs and ff have the correction of
Kurant, Markopoulou and Thiran, which assumes random links and is told the
graph's size. calibrated is a bfs followed by a walk, and needs neither.
This graph has no communities, which flatters every method."""


def command(
    out: Annotated[
        Path, Option(metavar="DIR", help="Where the graph, the dumps and the report go.")
    ] = Path("faircrawl-demo"),
    seed: Annotated[
        int,
        Option(
            min=0, max=2**62, metavar="S", help="Another seed draws other crawls of the same graph."
        ),
    ] = 0,
) -> None:
    """Crawl a generated follower graph seven ways, and compare the estimates with the truth.

    It serves the graph on this machine as a paged API. Three crawls go over HTTP, through Redis,
    with two workers, and the rest are simulated. All get equal requests. It needs no network.
    Running it again replaces the earlier demo's files.

    \b
    Examples:
      faircrawl demo
      faircrawl demo --out tryout --seed 1
    """
    from crawler.demo import run_demo

    _show(run_demo(out, seed=seed, tell=tell), out)


def _show(demo: "Demo", out: Path) -> None:
    from rich.text import Text

    from crawler.cli.result_view import VERDICT_STYLES, plain_table, print_table
    from crawler.demo import API, ATTRIBUTE, LIVE, REPEATS, REPORT, REQUESTS
    from estimation.report.summary import number, number_texts

    graph, table, held = demo.graph, plain_table(), []
    table.add_column()
    for title in ("raw", "corrected", "true", "95% interval"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("verdict")
    table.add_column("typical\nerror", justify="right")
    for mean in ("degree", ATTRIBUTE):
        table.add_row(Text(f"Mean {mean}", "bold"))
        for name, scores in demo.scores.items():
            value, truth = scores[mean].value, scores[mean].truth
            if value.low is not None and value.high is not None:
                held.append(value.low <= truth <= value.high)
            raw, corrected, interval = number_texts(value)
            cells = (raw, Text(corrected, "bold"), number(truth), interval)
            verdict = Text(value.verdict, VERDICT_STYLES[value.verdict])
            table.add_row(f"  {name}", *cells, verdict, f"{scores[mean].typical_error:.1%}")
    print(f"\n{graph.num_nodes:,} accounts follow each other; the most famous has ", end="")
    print(f"{graph.degrees.max():,} neighbours.")
    print(f"Each crawl had {REQUESTS:,} requests, with {API['page_size']} profiles on a page.\n")
    print_table(make_console(), table)
    print(f"\n{', '.join(LIVE)} went over HTTP. The rest were simulated, with the same rules.")
    print(f"One crawl is partly luck. The typical error is the RMSE of {REPEATS} simulated ones.")
    print(f"{sum(held)} of {len(held)} intervals hold the truth; about 1 in 20 should miss.\n")
    print(_EXPLANATION)
    print(f"\nReport on the skim walk: {out / REPORT}")
    print(f"\nTo repeat this by hand, cd {shlex.quote(str(out))} and start the server:")
    print(f"  {demo.serve_command}\nThen, from a second terminal in that folder:")
    for line in demo.commands:
        print(f"  {line}")
