import base64
import re
from xml.etree import ElementTree

import matplotlib
import pytest

from bci_online.reports.page import Chart, Facts, Note, Section, Table, render_chart, render_page


def texts_of(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("name", ["<script>x</script>", r"$\oops_$ & 被験者"])
def test_users_text_stays_text(name):
    def draw(figure):
        axes = figure.subplots()
        axes.bar([name], [1])
        axes.set_title(name)

    parts = [name, Table([name], [[name]], name, [[name]]), Facts([(name, name)]), Note(name)]
    page = render_page(name, [Section(name, [*parts, Chart(draw, name)])], name)
    assert name not in page
    assert page.count(name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")) == 14
    (picture,) = re.findall(r'src="([^"]*)"', page)
    assert texts_of(base64.b64decode(picture.partition(",")[2])).count(name) == 2


def test_undecodable_file_names_do_not_break_the_page():
    name = "a\udcff\x01"
    chart = Chart(lambda figure: figure.suptitle(name), name)
    assert texts_of(render_chart(chart)) == ["a\ufffd\ufffd"]
    assert "a\ufffd\ufffd".encode() in render_page(name, []).encode()


def test_logarithmic_axes_have_plain_labels_and_settings_are_left_alone():
    before = matplotlib.rcParams.copy()
    svg = render_chart(Chart(lambda figure: figure.subplots().semilogy([1, 100]), ""))
    assert {"1", "10", "100"} <= set(texts_of(svg))
    assert all(dict.get(matplotlib.rcParams, key) == dict.get(before, key) for key in before)


def test_only_columns_of_figures_are_flush_right():
    table = Table(["a", "b", "c"], [[1, "-3%", "left"], [2, "", "7"]])
    assert table.numeric == [False, True, False]
