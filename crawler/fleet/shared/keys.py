"""The names of a crawl's Redis keys. No other module spells one."""

import re

from estimation.base.errors import InputError

PARTS = (
    "job",  # hash: id, spec, limits, progress, counters, stop
    "workers",  # hash: worker -> its description
    "deadlines",  # sorted set: worker, by the time at which it counts as dead
    "turns",  # hash: worker -> the number of its last exchange
    "visited",  # set: every node handed out or saved
    "frontier",  # list: nodes that wait for a worker, in ticket order
    "claims",  # hash: node -> the worker that is fetching it
    "answers",  # list: batches of answers that the dump does not hold yet
    "lead",  # hash: the worker that runs the sampler, its token, its turn and its orders
    "pace",  # hash: the next free slot of the rate limit, and any pause
    "flights",  # hash: worker -> its requests in flight
    "counts",  # hash: each worker's part of the job's counters
    "notes",  # hash: what workers tell each other about the source
)
"""Every script gets all of them, in this order, under these names."""

JOB_PATTERN = "faircrawl:{*}:job"

_NAME = re.compile(r"[A-Za-z0-9._-]{1,100}")


def check_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"The crawl's name {name!r} must be 1 to 100 letters, digits, dots, dashes or "
            "underscores."
        )
    return name


def key(name: str, part: str) -> str:
    return f"faircrawl:{{{name}}}:{part}"


def name_in(job_key: str) -> str:
    return job_key.partition("{")[2].rpartition("}")[0]


def channel(job_id: str) -> str:
    """Return the channel for a job's news. Channels span databases, so its name would not do."""
    return f"faircrawl:{job_id}"
