"""Runs the adapter contract in an adapter author's own tests:

    @pytest.mark.ixl_adapter("site.yaml", "my-endpoint")
    def test_contract(adapter_contract):
        adapter_contract()

pytest loads this module in every run, so the gateway itself is imported only when it is used.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pytest


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "ixl_adapter(site, endpoint): what `adapter_contract` tests by default"
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "adapter_contract" in metafunc.fixturenames:
        from gateway.conformance.contract import CLAUSES

        metafunc.parametrize("adapter_contract", list(CLAUSES), indirect=True)


@pytest.fixture
def adapter_contract(request: pytest.FixtureRequest, tmp_path: Path) -> Callable[..., None]:
    """Call it with a site file and an endpoint, or mark the test with them. It runs one clause."""
    from gateway.conformance.contract import run_clause
    from gateway.conformance.findings import Verdict

    def run(site: str | Path, endpoint: str) -> None:
        verdict, cause = run_clause(
            request.param, request.path.parent / site, endpoint, tmp_path / "ixl-state"
        )
        if verdict is Verdict.NOT_APPLICABLE:
            pytest.skip(cause)
        if verdict is not Verdict.PASSED:
            pytest.fail(f"{request.param}: {cause}", pytrace=False)

    mark = request.node.get_closest_marker("ixl_adapter")
    return partial(run, *mark.args) if mark else run
