"""`eqexp plot`: a figure that compares the values of a swept setting."""

from pathlib import Path

from eqexp._util.atomic_write import write_atomically
from eqexp._util.workspace import Workspace
from eqexp.cli.compare import KEY_HELP, add_selection, selected_comparison
from eqexp.cli.parser import Parser
from eqexp.cli.terminal import tell, warn
from eqexp.database.database import Database
from eqexp.output.files import check_is_ours, check_writable, format_of
from eqexp.reports.plots import FORMATS, KINDS, default_bound


def main(argv: list[str]) -> int:
    """Write the figure, and return the exit code."""
    parser = Parser(
        prog="eqexp plot",
        description="Draw a figure for one column of a paper. It takes the runs that eqexp compare"
        " does, and says which were left out.",
    )
    add = parser.add_argument
    add("kind", choices=KINDS, help="; ".join(f"{kind}: {what}" for kind, what in KINDS.items()))
    add("--by", required=True, metavar="KEY", help=f"the swept setting, {KEY_HELP}")
    add("-o", "--output", type=Path, metavar="FILE", help=".pdf, .svg or .png (default: KIND.pdf)")
    add_selection(parser)
    add("--target", type=float, metavar="N", help="for target (default: each graph's best bound)")
    add("--against", metavar="VALUE", help="the baseline of scatter (default: the first value)")
    add("--explain", action="store_true", help="say what the figure shows, as for its caption")
    options = parser.parse_args(argv)
    output = options.output or Path(f"{options.kind}.pdf")
    format = format_of(output, FORMATS)
    check_writable(output)

    from eqexp.reports.plots.draw import PDF_MARK, draw  # matplotlib is slow to import

    if not options.output:
        check_is_ours(output, PDF_MARK)
    options.bound = options.bound or default_bound(options.kind, options.by)
    with Database(Workspace.find()) as database:
        comparison = selected_comparison(database, options.by, options)
        database.warn_of_conflicts()
    drawn = draw(options.kind, comparison, options.target, options.against)
    write_atomically(output, [drawn.file(format)])
    if options.explain:
        tell(f"Over {comparison.scope}: {drawn.caption}")
    for warning in (*comparison.warnings(explain=options.explain), *drawn.warnings):
        tell(warning)
    warn(f"wrote {output}, from {comparison.scope}")
    return 0
