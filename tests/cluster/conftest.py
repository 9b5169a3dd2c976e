import pytest
from support.launch import slq
from support.runs import LONG_RUN, read_result


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The result of LONG_RUN, left to run to its end."""
    output = tmp_path_factory.mktemp("unbroken") / "g.json"
    assert slq(*LONG_RUN, "--output", output, ranks=2, timeout=200).returncode == 0
    return read_result(output)
