"""Kill medcal at random moments, and check after each that nothing shown as saved is lost. POSIX only.

Usage: python -m benchmarks.kills [KILLS [SEED]]     200 kills by default
"""

import os
import sys
from tempfile import TemporaryDirectory

from medcal_tui.workflow.sync.places import Address
from tests.durability.kills import kill_rounds
from tests.postgres import running_server


def main(kills: int = 200, seed: int = 1) -> None:
    with TemporaryDirectory() as folder, running_server(durable=True) as postgres:
        os.environ.update(MEDCAL_HOME=folder, MEDCAL_LANG="en")
        tally = kill_rounds(folder, kills, seed, Address(postgres.new_database()))
    print("activity        kills  mid-write  shown as saved, and found")
    for activity, counts in tally.items():
        print(f"{activity:14}{counts['kills']:7}{counts['mid_write']:11}{counts['checked']:8}")
    print("Nothing was lost or half done, and the database verified after every kill.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
