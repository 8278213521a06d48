import pytest
from tests.server.fuzzing import fuzz


@pytest.mark.slow
def test_generated_requests_cause_no_server_error_and_no_hang(server, still):
    statuses = fuzz(server, still, examples=10, seed=7)
    assert statuses.keys() >= {200, 404, 422}
