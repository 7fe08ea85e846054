import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
GIL = '  __Pyx_RefNannySetupContext("f", 0);\n'
OBJECT = "    __Pyx_GOTREF(__pyx_t_1);\n"
RAISE = f"    if (unlikely(__pyx_t_2)) {{\n  {OBJECT}    }}\n"


def loop(body=""):
    return f"  for (i = 0; i < n; i+=1) {{\n{body}  }}\n"


@pytest.fixture
def builder(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.chdir(ROOT)
    return lambda name: importlib.import_module(f"builder.{name}")


@pytest.mark.parametrize(
    ("name", "body", "mark"),
    [
        ("__pyx_f_1a", loop(OBJECT), "static"),
        ("__pyx_f_1a", GIL, "static"),
        ("__pyx_f_1a", GIL + OBJECT, "TAGLOOM_WARM"),
        ("CYTHON_INLINE __pyx_f_1a", GIL + OBJECT, "static"),
        ("__pyx_pf_1a", GIL + OBJECT + loop(), "static"),
        ("__pyx_pf_1a", GIL + OBJECT + loop(RAISE), "static"),
        ("__pyx_pf_1a", GIL + loop(f"    if (__pyx_t_2) {{\n  {OBJECT}    }}\n"), "static"),
        ("__pyx_pf_1a", GIL + OBJECT + "{\n}\n" + loop(), "static"),
        ("__pyx_pf_1a", GIL + loop(OBJECT), "TAGLOOM_WARM"),
        ("__pyx_pf_1a", GIL + OBJECT, "TAGLOOM_COLD"),
        ("__pyx_pw_1a", GIL + loop(), "TAGLOOM_COLD"),
    ],
)
def test_only_glue_gets_a_lower_level(builder, name, body, mark):
    verbatim = "static int ours(void) {\n}\n/* #### Code section: module_code ### */\n"
    code = builder("glue").marked(f"{verbatim}static int {name}(int n) {{\n{body}}}\n", "m")
    assert code.split(verbatim)[1].split()[0] == mark


def test_the_modules_that_are_optimised_throughout_exist(builder):
    workspace = builder("workspace")
    modules = {workspace.module_name(f) for f in workspace.sources() if f.suffix == ".pyx"}
    assert modules >= builder("glue").BUSY_WITH_OBJECTS


def test_a_product_is_made_again_if_its_key_changed_or_an_attempt_failed(builder, tmp_path):
    refresh, product, made = builder("workspace").refresh, tmp_path / "product", []

    def ask(key):
        refresh(product, key, lambda: made.append(key) or product.touch())

    for key in "aab":
        ask(key)
    with pytest.raises(ZeroDivisionError):
        refresh(product, "c", lambda: 1 / 0)
    ask("b")
    product.unlink()
    ask("b")
    assert made == ["a", "b", "b", "b"]
