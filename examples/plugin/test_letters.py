import pytest


@pytest.mark.ixl_adapter("site.yaml", "box")
def test_contract(adapter_contract):
    adapter_contract()
