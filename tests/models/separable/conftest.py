import pytest

from separable_stocks import simulate_stock


@pytest.fixture(scope="session")
def stock_maker():
    return simulate_stock
