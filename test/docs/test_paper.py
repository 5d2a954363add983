"""The scenario that was chosen for the paper's claims does show them, on a seed that played no part."""

from dkf_seek_ros import simulate


def test_the_discount_finds_the_second_leak_and_pays():
    discounted, standard = (
        simulate("paper_claims", keys, seed=500).trials[0] for keys in ({}, {"filter.disturbance": "none"})
    )
    assert discounted.regret_ratio < 0.85 * standard.regret_ratio
    assert discounted.regret[-100:].mean() < 0.1 * standard.regret[-100:].mean()
