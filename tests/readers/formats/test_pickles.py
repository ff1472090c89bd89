import pickle
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from eegprism.core.errors import InputError
from eegprism.readers.formats.pickles import load_arrays
from tests.readers.planted import quick


def load(folder, content):
    (folder / "s01.dat").write_bytes(content)
    return load_arrays(folder / "s01.dat")


@quick
@given(
    array=arrays.arrays(st.sampled_from(["<f8", ">f4", "<i2", "u1"]), arrays.array_shapes()),
    protocol=st.integers(0, 5),
    order=st.sampled_from("CF"),
)
def test_arrays_survive_every_protocol(tmp_path, array, protocol, order):
    content = pickle.dumps({"data": [np.asarray(array, order=order)]}, protocol)
    np.testing.assert_array_equal(load(tmp_path, content)["data"][0], array)


def test_a_python_2_pickle_is_read(tmp_path):
    content = (
        b"\x80\x02}U\x06labelscnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85"
        b"U\x01b\x87R(K\x01K\x02\x85cnumpy\ndtype\nU\x02f8K\x00K\x01\x87R(K\x03U\x01<NNN"
        b"J\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb\x89U\x10" + struct.pack("<2d", 7.71, 7.6)
    ) + b"tbs."
    assert load(tmp_path, content)["labels"].tolist() == [7.71, 7.6]


def test_a_pickle_cannot_call_anything(tmp_path):
    class Opener:
        def __reduce__(self):
            return open, (str(tmp_path / "made"), "w")

    with pytest.raises(InputError, match=r"asks for _?io\.open"):
        load(tmp_path, pickle.dumps({"data": Opener()}))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "content",
    [
        pickle.dumps(np.array([None])),
        b"\x80\x04\x8e" + struct.pack("<Q", 2**40) + b".",
        b"\x80\x02Nr" + struct.pack("<I", 2**31) + b".",
    ],
    ids=["object array", "a terabyte of bytes", "a huge memo"],
)
def test_objects_and_false_sizes_are_refused(tmp_path, content):
    with pytest.raises(InputError, match="cannot be read as a pickle"):
        load(tmp_path, content)


@quick
@given(st.data())
def test_a_pickle_cut_anywhere_is_refused(tmp_path, data):
    content = pickle.dumps({"data": np.arange(20.0)})
    with pytest.raises(InputError, match=r"s01\.dat"):
        load(tmp_path, content[: data.draw(st.integers(0, len(content) - 1))])
