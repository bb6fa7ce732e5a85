from baranov.common.errors import of_draws


def test_a_small_share_of_draws_is_not_shown_as_none():
    assert [of_draws(share) for share in (1 / 8000, 0.001, 0.395)] == [
        "under 0.1% of draws",
        "0.1% of draws",
        "39.5% of draws",
    ]
