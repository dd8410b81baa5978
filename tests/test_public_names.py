import vpp_mpisppy


def test_every_public_name_exists():
    assert all(getattr(vpp_mpisppy, name) is not None for name in vpp_mpisppy.__all__)
