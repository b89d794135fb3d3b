import numpy as np

from endcap.inference import rank


def test_both_screens_keep_the_same_columns_in_any_units():
    a, b, c = np.random.default_rng(0).normal(size=(3, 20))
    table = np.column_stack([a, 0 * a, b, a - 2 * b, c]) * np.logspace(-9, 9, 5)
    basis = rank.independent_basis(table)
    assert basis.kept.tolist() == rank.independent_columns(table).tolist() == [1, 0, 1, 0, 1]
    np.testing.assert_allclose(basis.vectors @ basis.triangle, table[:, basis.kept])
    assert rank.redundancies(table.T @ table) == {1: [], 3: [0, 2]}


def test_no_more_columns_are_kept_than_there_are_rows():
    table = np.random.default_rng(0).normal(size=(2, 4))
    assert rank.independent_basis(table).kept.tolist() == [1, 1, 0, 0]


def test_what_rounding_leaves_of_a_constant_is_no_variation():
    whole = np.column_stack([np.arange(3.0), [0.1 + 0.2, 0.3, 0.3]])
    left, sizes = whole - whole[-1], (whole**2).sum(axis=0)
    assert rank.is_left(left, whole).tolist() == [True, False]
    assert rank.redundancies(left.T @ left, sizes) == {1: []}


def test_bases_share_only_the_directions_in_which_they_are_correlated():
    assert rank.shared_rank(np.eye(4)[:, :2], np.eye(4)[:, 1:]) == 1


def test_unused_variables_make_no_matrix_singular():
    used = np.array([[True, True], [True, False]])
    assert rank.is_singular(np.ones((2, 2, 2)), used).tolist() == [True, False]
