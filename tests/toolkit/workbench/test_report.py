import json
import os
import re
import shutil

import pytest

import tagloom
from tagloom import workbench

AWKWARD = [
    "<script>alert(1)</script>",
    '"',
    "<!--",
    "&amp;",
    "<img/src=x/onerror=alert(1)>",
    "{{js}}",
]
GOLD = "to\tTO\nrace\tVB\n\nto\tTO\nrace\tVB\n\nto\tTO\nrace\tNN\n\nthe\tDT\nrace\tNN\n\n"
GOLD += "".join(f"{word}\tDT\nthe\tDT\ncan\tNN\n\n" for word in AWKWARD)
LEXICON = "to TO\nthe DT\nrace NN 3 VB 1\ncan MD 5 NN 1\n" + "".join(f"{w} DT\n" for w in AWKWARD)
RULES = 'NN ->:verb VB IF (-1 TO) ;\nNN -> MD IF (-1 DT) ;\nTO -> DT IF (1 "<</script>>") ;\n'


def data_of(path):
    return json.loads(re.search('application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.fixture
def page(model, write, tmp_path):
    def make(rules=RULES):
        workbench.report(
            write("gold", GOLD), tmp_path / "r.html", model=model(rules, lexicon=LEXICON)
        )
        return tmp_path / "r.html"

    return make


def test_the_counts_and_the_curve_agree_with_evaluation(page, tmp_path):
    lines = ['REMOVE MD IF (-1 DT) (-2 "<<!-->") ;', *RULES.split("\n")[:3]]
    data = data_of(page("\n".join(lines)))
    counts = [(rule["fired"], rule["fixed"], rule["broke"]) for rule in data["rules"]]
    assert counts == [(1, 1, 0), (3, 2, 1), (2, 0, 1), (0, 0, 0)]
    assert [count for count, _ in data["curve"]] == [0, 1, 2, 3, 4]
    for count, accuracy in data["curve"]:
        (tmp_path / "m/r.rules").write_text("\n".join(lines[:count]))
        assert accuracy == tagloom.evaluate(tmp_path / "m", tmp_path / "gold")["accuracy"]


def test_a_suggestion_can_be_pasted_and_does_what_it_says(page, tmp_path):
    data = data_of(page())
    best = data["suggestions"][0]
    (tmp_path / "m/r.rules").write_text(RULES + best["text"])
    gain = tagloom.evaluate(tmp_path / "m", tmp_path / "gold")["correct"] - data["accuracy"] * 26
    assert round(gain) == best["fixed"] - best["broke"] >= 6
    assert workbench.run_tests(tmp_path / "m") == {"passed": 1, "failed": 0, "failures": []}


def test_a_grammar_on_a_stream(write, tmp_path):
    given = '"<a>"\n\t"a" det\n"<b>"\n\t"b" n\n\t"b" v\n"<c>"\n\t"c" x\n\t"c" y\n' * 3
    gold = write("gold", given.replace('\t"b" v\n', "").replace('\t"c" x\n', ""))
    rules = write("g.cg3", "REMOVE (y) ;\nDELIMIT (x) ;\nMAP (@D) (det) ;\nSELECT (z) ;")
    workbench.report(write("in", given), tmp_path / "r.html", rules=rules, gold=gold)
    data = data_of(tmp_path / "r.html")
    counts = [(rule["fired"], rule["broke"]) for rule in data["rules"]]
    assert (counts, data["accuracy"]) == ([(3, 3), (None, 0), (3, 0), (0, 0)], 1 / 3)
    assert {(cell["gold"], cell["given"]) for cell in data["confusions"]} == {
        ("n", "n|v"),
        ("y", "x"),
    }
    assert data["suggestions"][0]["text"].startswith("REMOVE (v) IF")


def test_the_report_does_not_replace_its_corpus(cli, write):
    assert cli("report", write("c", "a/DT"), "-o", "c") == (
        1,
        "c: the output would replace its own source\n",
    )


@pytest.fixture(scope="module")
def browser():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-dev-shm-usage remote-debugging-pipe window-size=1400,1000"
    for flag in [
        *flags.split(),
        *["no-sandbox"] * (os.geteuid() == 0),  # Chromium has none for root.
        "disable-background-networking",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Under `make asan` the sanitizer is preloaded, and the browser does not start with it.
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    service = webdriver.ChromeService(shutil.which("chromedriver"), env=environment)
    with webdriver.Chrome(options, service) as driver:
        yield driver


@pytest.fixture
def opened(browser):
    def show(path):
        browser.get(path.as_uri())
        return lambda selector: browser.find_element("css selector", selector)

    yield show
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)"
    return browser.execute_script(script, selector)


def test_it_sorts_filters_and_unfolds(browser, opened, page):
    find = opened(page())

    def order():
        return texts(browser, "#rules .row > :first-child")

    assert order() == ["1", "2", "3"]
    find('#rules [data-key="net"]').click()
    assert order() == ["1", "3", "2"]
    find('#rules [data-key="net"]').click()
    assert order() == ["2", "3", "1"]
    find('#only [value="never"]').click()
    assert order() == ["3"]
    find('#only [value="all"]').click()
    find("#search").send_keys("VERB nn")
    assert (order(), find("#shown").text[:12]) == (["1"], "1 of 3 rules")
    find("#rules .row").click()
    assert texts(browser, "#rules .what") == ["NN → VB", "NN → VB", "NN → VB, right: NN"]


def test_a_cell_of_the_heat_map_leads_to_its_examples(browser, opened, page):
    find = opened(page())
    find('#heat [title="NN given as VB: 1"]').click()
    assert texts(browser, "#examples td") == ["to", "race", "", "VB, right: NN"]
    assert len(find("#curve polyline").get_attribute("points").split()) == 4


def test_awkward_tokens_stay_text(browser, opened, page):
    find = opened(page())
    assert {f"{word} the" for word in AWKWARD} <= set(texts(browser, "#examples .left"))
    assert texts(browser, "#rules td.text")[2] == RULES.split("\n")[2]
    for line in browser.find_elements("css selector", "#examples .line"):
        line.click()
    assert f"{AWKWARD[0]}/DT the/DT can/MD " in texts(browser, ".whole p")
    assert (len(texts(browser, "script")), texts(browser, "img")) == (2, [])
    assert find("#suggestions td.text").text


def test_it_shows_2500_rules_and_text_without_right_answers(browser, opened, write, tmp_path):
    rules = write("r", "".join(f"A B PREVWD w{n}\n" for n in range(2500)))
    workbench.report(write("in", "w2499/A a/A"), tmp_path / "r.html", rules=rules)
    find = opened(tmp_path / "r.html")
    find('#rules [data-key="fired"]').click()
    assert (len(rows := texts(browser, "#rules .row > .text")), rows[0]) == (
        2500,
        "A B PREVWD w2499",
    )
    assert not find("#errors").is_displayed()
