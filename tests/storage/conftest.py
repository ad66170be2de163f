import os

import pytest

from storage.store import Store


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / ("数据 #1.db" if os.name == "nt" else "数据 #1?.db"), "Lin Yue") as opened:
        yield opened
