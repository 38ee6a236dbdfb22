"""Names keep their letters, whatever code page they were saved in."""

import pytest

from ehgw.files.history import read_history
from tests.files.history.field import flags, noted, wide, write

NAMES = [
    ("cp1252", "Zeit Küche Büro Søren"),
    ("cp1252", "Heure Séjour Entrée Extérieur"),
    ("cp1250", "Czas Łazienka Ogród Piętro"),
    ("cp1250", "Čas Ložnice Kuchyň Půda"),
    ("cp1251", "Время Подвал Сад Чердак"),
    ("koi8_r", "Время Подвал Сад Чердак"),
    ("cp866", "Время Подвал Сад Чердак"),
    ("cp1253", "Ώρα Κουζίνα Κήπος Υπόγειο"),
    ("cp1254", "Zaman Bahçe Çatı Giriş"),
    ("cp1256", "الوقت مطبخ حديقة غرفة"),
    ("cp874", "เวลา ห้องครัว สวน โรงรถ"),
    ("cp932", "日時 温室 居間 地下室"),
    ("gbk", "时间 客厅 温室 卧室"),
    ("cp950", "時間 客廳 溫室 臥室"),
    ("cp949", "시간 거실 온실 침실"),
]


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_the_code_page_is_found_and_reported(tmp_path, encoding, names):
    history = read_history([write(tmp_path / "h.csv", wide(header=names.split()), encoding)])
    assert list(history.names.values()) == names.split()[1:]
    assert noted(history, "--encoding")


def test_a_code_page_may_be_named(tmp_path):
    path = write(tmp_path / "h.csv", wide(header=("Zeit", "Küche", "Büro", "Süd")), "mac_roman")
    assert read_history([path], flags("--encoding", "mac_roman")).motes == ("Kuche", "Buro", "Sud")
