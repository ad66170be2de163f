import random

import pytest

from storage import chain
from storage.tables import TABLES

# Those of other types are what an edit behind medcal's back can leave in a column.
CELLS = ["", "a", "医院\n", "\0", "7", 0, 7, -1, 2.5, None, b"", b"a"]


@pytest.mark.parametrize("name", ["readings", "job_fields", "receipts"])
def test_a_run_of_facts_hashes_as_each_does_alone(name):
    chance, table = random.Random(name), TABLES[name]
    for count in (1, 11, 12, 13, 100):
        pools = [chance.sample(CELLS, chance.choice([1, 1, 2, 6])) for _column in table.names]
        rows = [[chance.choice(pool) for pool in pools] for _row in range(count)]
        digest = "start"
        singly = [digest := chain.link(digest, table, row) for row in rows]
        assert chain.links("start", table, rows) == singly
