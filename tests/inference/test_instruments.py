import numpy as np

from endcap.inference.instruments import copies_regressor, is_useless


def test_a_rounded_share_of_the_price_is_a_copy_and_a_good_cost_is_not():
    random = np.random.default_rng(0)
    cost = random.uniform(0.6, 0.9, 500)
    price = (1.3 * cost + random.normal(0, 0.04, 500)).round(2)
    fits = [np.corrcoef(price, column)[0, 1] ** 2 for column in (cost, (0.7 * price).round(2))]
    assert copies_regressor([*fits, np.nan]).tolist() == [False, True, False]
    assert copies_regressor(1.0)


def test_noise_is_seldom_taken_for_a_useful_instrument():
    f = np.random.default_rng(0).chisquare(1, (4000, 30))
    assert 0.94 < is_useless(f[:, 0]).mean() < 0.96
    assert is_useless(f.mean(axis=1), 30).mean() > 0.99
    assert not is_useless(3, 30)
