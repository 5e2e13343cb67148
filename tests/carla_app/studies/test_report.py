import csv
from base64 import b64decode
from html.parser import HTMLParser

from matplotlib.text import Text

from carla_app.studies.report import Report
from carla_app.studies.store import Store

AWKWARD = '=1+1 <b>"bold"</b> & $\\notmath{$'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_a_users_text_stays_text_and_the_page_needs_no_other_file(tmp_path):
    report = Report(Store(tmp_path, "any", {}, 1), AWKWARD, AWKWARD, AWKWARD)
    report.heading(AWKWARD)
    report.text(AWKWARD)
    report.table([AWKWARD], [[AWKWARD]])
    report.commands([(AWKWARD, AWKWARD)], "rows.csv")
    with report.figure("plot", AWKWARD, height=1.5) as axes:
        axes.set(title=AWKWARD, xscale="log", xlim=(1, 100))
    report.csv("rows", [{"name": AWKWARD, "margin": -1.5}, {"more": None}])
    page = Page(report.save())

    assert "b" not in page.tags
    assert page.texts.count(AWKWARD) == 10
    assert "10" in [label.get_text() for label in axes.get_xticklabels()]
    (link,) = page.links
    picture = b64decode(link.removeprefix("data:image/png;base64,"))
    assert picture == (tmp_path / "plot.png").read_bytes()
    with (tmp_path / "rows.csv").open(newline="") as file:
        first, _ = csv.DictReader(file)
    assert first == {"name": f"'{AWKWARD}", "margin": "-1.5", "more": "", "format_version": "1"}


def test_neither_the_page_nor_a_plot_shows_the_users_folders(tmp_path):
    mine = str(tmp_path / "private" / "attack.py")
    report = Report(Store(tmp_path / "out", "any", {"attack": mine}, 1), "Title", mine, mine)
    with report.figure("plot", mine, height=1.5) as axes:
        axes.plot([0, 1], label=mine)
        axes.legend()
    drawn = [label.get_text() for label in axes.figure.findobj(Text)]
    assert sum("attack.py" in text for text in drawn) == 2
    assert "private" not in " ".join([*drawn, *Page(report.save()).texts])
