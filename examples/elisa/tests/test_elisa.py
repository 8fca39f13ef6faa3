import poolkit


def test_it_conforms():
    assert "probabilities sum to 1" in poolkit.check_plugin("elisa")
