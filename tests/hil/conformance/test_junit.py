from xml.etree import ElementTree

from ehgw_hil.junit import Check, write_junit


def test_results_are_counted_and_any_text_stays_text(tmp_path):
    checks = [
        Check("good", None),
        Check("<bad>", 'got "\0\ud800" & more'),
        Check("untried", None, "no frames"),
    ]
    write_junit(tmp_path / "out.xml", "a & b", checks)
    [suite] = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert suite.attrib == {"name": "a & b", "tests": "3", "errors": "0", "failures": "1", "skipped": "1"}
    assert [(case.get("name"), [(part.tag, part.get("message")) for part in case]) for case in suite] == [
        ("good", []),
        ("<bad>", [("failure", 'got "\ufffd\ufffd" & more')]),
        ("untried", [("skipped", "no frames")]),
    ]
