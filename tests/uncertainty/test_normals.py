import numpy as np
import pytest
from scipy import stats

from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.normals import standard_normals, uniforms

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("sobol", [False, True])
def test_columns_are_independent_standard_normals(sobol):
    normals = standard_normals(Sample(12345, 5000, sobol), range(5000), 60)
    assert min(stats.kstest(column, "norm").pvalue for column in normals.T) > 1e-4
    assert np.abs(np.corrcoef(normals.T) - np.eye(60)).max() < 4.5 / np.sqrt(5000)


def test_row_i_is_point_i_of_scipys_sequence_in_whatever_order_it_is_asked_for():
    expected = stats.qmc.Sobol(3, rng=np.random.default_rng(77)).random(1024)
    for rows in (range(900, 1000), range(3, 7), range(500, 501), range(0, 1000, 333), range(0)):
        normals = standard_normals(Sample(77, 1000, sobol=True), rows, 3)
        assert stats.norm.cdf(normals) == pytest.approx(expected[list(rows)], abs=1e-9)


def test_neighbouring_samples_are_scrambled_independently():
    firsts = np.array([standard_normals(Sample(start, 1, True), range(1), 50)[0] for start in range(200)])
    for column in (0, 49):
        assert stats.kstest(firsts[:, column], "norm").pvalue > 1e-3
        assert stats.pearsonr(firsts[1:, column], firsts[:-1, column]).pvalue > 1e-3


def test_sobol_uniforms_put_one_point_in_each_interval():
    values = uniforms(Sample(3, 512, sobol=True), range(512))
    assert sorted((values * 512).astype(int)) == list(range(512))
