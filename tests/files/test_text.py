import pytest

from ehgw.errors import InputError
from ehgw.files.text import read_text


def test_a_line_from_another_editor_does_not_garble_the_rest(tmp_path):
    (path := tmp_path / "mixed").write_bytes("# Küche\r\n".encode("cp1252") + 'unit = "°C"\n'.encode())
    assert read_text(path, 100) == '# Küche\nunit = "°C"\n'


def test_what_is_no_text_is_refused_with_its_place_in_the_file(tmp_path):
    (path := tmp_path / "binary").write_bytes(b"one\ntwo\x81\n")
    with pytest.raises(InputError, match="byte 7: not text"):
        read_text(path, 100)
