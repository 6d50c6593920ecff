"""From a link to a design."""

from threadpoolctl import threadpool_limits

from tapsmith.model.channel import load_channel
from tapsmith.model.design import Design
from tapsmith.model.fixed.widths import choose_widths
from tapsmith.model.link.schema import Link
from tapsmith.model.plan import plan
from tapsmith.model.problem import Problem, solve
from tapsmith.model.reference.infinite import limits_db


def design_link(link: Link) -> Design:
    """Read the channel, design the taps, choose the word lengths and lay out the hardware."""
    # Threads gain nothing on these sizes, and their number would reach the last bits of the sums.
    with threadpool_limits(1):
        return design_problem(solve(link, load_channel(link.channel)))


def design_problem(problem: Problem) -> Design:
    """The steps after the float design."""
    link, line = problem.link, problem.line
    fixed = choose_widths(problem)
    architecture = plan(fixed.cores, link.hardware)
    return Design(
        link=link,
        channel=problem.channel,
        taps=problem.taps,
        fixed=problem.kind.finish(fixed, architecture),
        architecture=architecture,
        limits_db=limits_db(line.pulse, line.noise, samples_per_symbol=line.samples_per_symbol),
    )
