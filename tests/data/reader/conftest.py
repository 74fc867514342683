import pytest

from dhmpc_core.data import load


@pytest.fixture
def read(tmp_path):
    def run(content, inside="", **keys):
        path = tmp_path / "export"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        own = {"path": path / inside, **keys}
        dataset = load({"series": {"electric": own}}, {"electric": "kW"}, 60)
        assert list(tmp_path.iterdir()) == [path]
        return dataset.series.to_frame()["electric"]

    return run
