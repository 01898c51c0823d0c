import pytest

from tecforecast.archive import disk, json_store
from tecforecast.core.errors import TecForecastError


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


def test_a_file_is_written_in_the_released_layout_and_read_back(path):
    json_store.write(path, {"b": 2, "a": 1}, version=1)
    assert path.read_bytes() == b'{\n "a": 1,\n "b": 2,\n "format_version": 1\n}'
    assert json_store.read(path, newest_version=2) == {"a": 1, "b": 2, "format_version": 1}


@pytest.mark.parametrize("text", ["", "{", "3", "{}", '{"format_version": "1"}', '{"format_version": 0}'])
def test_anything_but_an_object_with_a_version_is_damaged(path, text):
    path.write_text(text)
    with pytest.raises(disk.Damaged):
        json_store.read(path, newest_version=1)


def test_a_file_without_a_version_may_have_a_default(path):
    path.write_text('{"a": 1}')
    assert json_store.read(path, newest_version=1, default_version=1) == {"a": 1}


def test_a_missing_key_is_damage(path):
    json_store.write(path, {}, version=1)
    with pytest.raises(disk.Damaged), json_store.decoding(path, newest_version=1) as stored:
        stored["months"]


def test_a_later_version_is_refused_and_is_no_damage(path):
    json_store.write(path, {}, version=3)
    with pytest.raises(TecForecastError) as refusal:
        json_store.read(path, newest_version=2)
    assert not isinstance(refusal.value, disk.Damaged)
    assert str(refusal.value) == (
        f"{path} has format version 3, and this release reads up to version 2; upgrade tecforecast"
    )
