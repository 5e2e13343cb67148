import pytest

from carla_app import BadInput, load_scenario
from carla_app.attacks.attacker import find_attack
from carla_app.run import main
from carla_app.scenarios.files import to_toml
from carla_app.studies.version import file_digests

ATTACK = """
from carla_app.attacks import Attack
from tuning import SPEED

class Mine(Attack):
    speed, lanes, label = SPEED, (1, 2), "a"
"""


def install(folder, speed=1.0):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(ATTACK)
    (folder / "tuning.py").write_text(f"SPEED = {speed}\n")
    return f"{folder / 'mine.py'}:Mine"


def test_each_plug_in_imports_the_file_beside_it_from_any_working_folder(tmp_path):
    first, second = install(tmp_path / "a", 1.0), install(tmp_path / "b", 2.0)
    assert [find_attack(name).speed for name in (first, second, first)] == [1.0, 2.0, 1.0]


def test_a_study_notices_an_edit_to_an_imported_file(tmp_path):
    scenario = load_scenario("nominal", {"attack.name": install(tmp_path)})
    before = file_digests(scenario)
    install(tmp_path, speed=12.5)
    assert file_digests(scenario) != before
    assert find_attack(scenario.attack.name).speed == 12.5


def test_parameters_come_from_the_file_and_from_set_and_are_stored(tmp_path):
    install(tmp_path)
    file = tmp_path / "x.toml"
    file.write_text('[attack]\nname = "mine.py:Mine"\n[plugins.Mine]\nspeed = 3\nlanes = [4]\n')
    file.write_text(to_toml(load_scenario(file, {"plugins.Mine.speed": 2.5})))
    scenario = load_scenario(file)
    attack = find_attack(scenario.attack.name, scenario.plugins)
    assert (attack.speed, attack.lanes, attack.label) == (2.5, (4,), "a")
    assert find_attack(scenario.attack.name).speed == 1.0


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("plugins.Mine.sped=2", "Did you mean 'speed'?"),
        ("plugins.Mine.speed=fast", "must be a number"),
        ("plugins.Mine.speed=nan", "finite"),
        ("plugins.Mien.speed=2", "Did you mean 'Mine'?"),
        ("plugins.speed=2", "plugins.NAME.PARAMETER"),
    ],
)
def test_a_parameter_that_would_be_ignored_is_refused(assignment, words, tmp_path, capsys):
    flags = ["--world", "embedded", "--attack", install(tmp_path), "--out", str(tmp_path / "out")]
    assert main([*flags, "--perception", "model", "--headless", "--set", assignment]) == 2
    assert words in capsys.readouterr().err


def test_a_parameter_outside_a_plug_ins_table_is_refused(tmp_path):
    (tmp_path / "x.toml").write_text("[plugins]\nspeed = 2\n")
    with pytest.raises(BadInput, match=r"plugins\.NAME\.PARAMETER"):
        load_scenario(tmp_path / "x.toml")
