import pytest

from maps import MapError
from maps.readers.textfiles import read_text

TEXT = "name = 'Zoë'\nrate = 2\n"


def saved(tmp_path, data):
    path = tmp_path / "file.txt"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_unicode_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, ending):
    assert read_text(saved(tmp_path, TEXT.replace("\n", ending).encode(encoding)), 1000) == TEXT


def test_an_xml_declaration_names_the_encoding(tmp_path):
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><a b="é"/>'
    assert read_text(saved(tmp_path, text.encode("latin-1")), 1000) == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("a\nZoë".encode("cp1252"), "line 2.*0xEB.*UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"x" * 1001, "larger than the limit"),
        (b'<?xml version="1.0" encoding="hex"?><a/>', "unknown encoding"),
        (b'<?xml version="1.0" encoding="undefined"?><a/>', "unknown encoding"),
    ],
    ids=["code page", "binary", "large", "codec", "undefined"],
)
def test_what_cannot_be_decoded_is_refused_with_the_cause(tmp_path, data, cause):
    with pytest.raises(MapError, match=cause):
        read_text(saved(tmp_path, data), 1000)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(MapError, match=r"cannot read .*absent"):
        read_text(tmp_path / "absent", 1000)
    with pytest.raises(MapError, match="is a folder"):
        read_text(tmp_path, 1000)
