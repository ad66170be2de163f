"""Kill medcal at random moments, and check after each that nothing shown as saved is lost. POSIX only.

Usage: python -m benchmarks.kills [KILLS [SEED]]     1,000 kills by default
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from tempfile import TemporaryDirectory

from medcal_tui.workflow.sync.places import Address
from tests.durability.kills import ACTIVITIES, kill_rounds
from tests.postgres import running_server

# Each kill is followed by verifying the whole database, so a new one is begun after this many.
BATCH = 100


def batch(kills: int, seed: int, address: str) -> dict[str, Counter[str]]:
    with TemporaryDirectory() as folder:
        os.environ.update(MEDCAL_HOME=folder, MEDCAL_LANG="en")
        return kill_rounds(folder, kills, seed, Address(address))


def main(kills: int = 1000, seed: int = 1) -> None:
    sizes = [min(BATCH, kills - done) for done in range(0, kills, BATCH)]
    with running_server(durable=True) as postgres, ProcessPoolExecutor() as pool:
        addresses = [postgres.new_database() for _size in sizes]
        tallies = list(pool.map(batch, sizes, count(seed), addresses))
    print("activity        kills  mid-write  shown as saved, and found")
    for activity in ACTIVITIES:
        counts = sum((tally[activity] for tally in tallies), Counter())
        print(f"{activity:14}{counts['kills']:7}{counts['mid_write']:11}{counts['checked']:8}")
    print("Nothing was lost or half done, and the database verified after every kill.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
