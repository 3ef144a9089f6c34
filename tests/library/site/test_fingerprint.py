from crowdtwin.site.fingerprint import hashed_values
from tests.sites import hall


def test_a_later_key_is_hashed_only_where_it_is_set():
    group = {"entrance": "west", "rate": 1, "exit": "east"}
    [unset], [given] = (
        hashed_values(hall(crowd=[group | keys]))["crowd"] for keys in ({}, {"wait_for_exit": True})
    )
    assert "wait_for_exit" not in unset and given == unset | {"wait_for_exit": True}
