import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from mpi_jobs import saved_tasks

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.runs import codec
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity

results = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | arrays.arrays(arrays.floating_dtypes() | arrays.integer_dtypes(), arrays.array_shapes(min_side=0)).map(
        np.transpose
    ),
    lambda inner: (
        st.lists(inner)
        | st.tuples(inner, inner)
        | st.dictionaries(st.text() | st.integers() | st.just("$kind"), inner)
    ),
    max_leaves=8,
)


def bits(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict):
        return dict, bits(list(value.items()))
    if isinstance(value, list | tuple):
        return type(value), [bits(item) for item in value]
    return type(value), struct.pack("d", value) if isinstance(value, float) else value


def opened(path, **identity):
    return RunFolder.open(path, "study", Identity(identity), resume=True, overwrite=False)


@given(results)
def test_results_come_back_bit_for_bit(result):
    assert bits(codec.decode(codec.encode(result))) == bits(result)


def test_numpy_scalars_become_numbers_and_arrays_are_writable():
    *scalars, array = codec.decode(codec.encode([np.float64(0.1), np.int64(3), np.True_, np.ones(2)]))
    assert bits(scalars) == bits([0.1, 3, True])
    assert array.flags.writeable


@pytest.mark.parametrize("value", [{1, 2}, object(), np.array([object()])])
def test_what_would_need_pickle_is_refused(value):
    with pytest.raises(TypeError, match="cannot hold"):
        codec.encode({"result": value})


def test_any_text_is_a_key(tmp_path):
    saved = {key: index for index, key in enumerate(["", "../up", "a/b", "A/B", "β" * 999])}
    with opened(tmp_path) as folder:
        for key, result in saved.items():
            folder.checkpoint.save(key, result)
    with opened(tmp_path) as folder:
        assert folder.checkpoint.load([*saved, "unfinished"]) == saved


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-3], lambda data: data.replace(b"1.5", b"7.5")]
)
def test_a_damaged_task_counts_as_unfinished(damage, tmp_path, caplog):
    with opened(tmp_path) as folder:
        folder.checkpoint.save("a", 1.5)
        (path,) = saved_tasks(tmp_path)
        path.write_bytes(damage(path.read_bytes()))
        folder.checkpoint.save("b", 2.5)
        assert folder.checkpoint.load("ab") == {"b": 2.5}
    assert "damaged" in caplog.text


def test_parts_are_gathered_only_if_their_identity_matches(tmp_path):
    for part, seed in [("a", 1), ("b", 1), ("c", 2)]:
        with opened(tmp_path / part, seed=seed) as folder:
            folder.checkpoint.save(part, seed)
    with opened(tmp_path, seed=1) as folder:
        assert [folder.checkpoint.include(tmp_path / part) for part in ("a", "b", "absent")] == [1, 1, 0]
        with pytest.raises(InputError, match="seed was 2 and is now 1"):
            folder.checkpoint.include(tmp_path / "c")
        assert folder.checkpoint.load("abc") == {"a": 1, "b": 1}
