"""The built .xlam and .xlsm, read back by oletools, openpyxl and an XML parser."""

import io
import posixpath
import re
import zipfile
from importlib.metadata import version
from xml.etree import ElementTree

import openpyxl
import pyopenvba
import pytest
import xlsxwriter
from oletools.olevba import VBA_Parser

from xlrisk.cli import main
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.workbook.templates import templates
from xlrisk_udfs.excel import vba, windows
from xlrisk_udfs.excel.macro_workbook import macro_workbook

# The children of <workbook>, in the order of ECMA-376.
ORDER = "fileVersion workbookPr workbookProtection bookViews sheets functionGroups definedNames calcPr extLst"


@pytest.fixture(scope="module")
def plain():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("R&D")
        sheet.write_dynamic_array_formula("A1", '=XR_TVAR("exponential(mean=2)",Level)', None, 11.21)
        sheet.write("B1", 0.99)
        book.define_name("Level", "='R&D'!$B$1")
        book.add_worksheet().fit_to_pages(1, 1)
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "='R&D'!$A$1:$B$1"})
        sheet.insert_chart("D1", chart)
    return content.getvalue()


@pytest.fixture(scope="module")
def workbook(plain, tmp_path_factory):
    path = tmp_path_factory.mktemp("macro") / "book.xlsm"
    path.write_bytes(macro_workbook(plain))
    return path


@pytest.fixture(scope="module", params=["addin", "workbook"])
def built(request):
    return request.getfixturevalue(request.param)


def parts_of(source):
    with zipfile.ZipFile(source) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def modules_of(path):
    parser = VBA_Parser(path.name, data=path.read_bytes())
    return {name.rpartition(".")[0]: code for _, _, name, code in parser.extract_macros()}


def settings_of(source):
    sheet = ElementTree.fromstring(parts_of(io.BytesIO(source))["xl/worksheets/xlriskconf.xml"])
    return dict(tuple(row.itertext()) for row in sheet.findall(".//{*}row"))


def test_the_parts_are_consistent(built):
    parts = parts_of(built)
    trees = {name: ElementTree.fromstring(content) for name, content in parts.items() if not name.endswith(".bin")}
    types = {
        item.get("PartName") or item.get("Extension"): item.get("ContentType") for item in trees["[Content_Types].xml"]
    }
    assert {name[1:] for name in types if name.startswith("/")} <= parts.keys()
    assert types["bin"] == "application/vnd.ms-office.vbaProject"
    kind = "addin" if built.suffix == ".xlam" else "sheet"
    assert types["/xl/workbook.xml"] == f"application/vnd.ms-excel.{kind}.macroEnabled.main+xml"
    targets = set()
    for name in (name for name in parts if name.endswith(".rels")):
        assert len({link.get("Id") for link in trees[name]}) == len(trees[name])
        targets |= {posixpath.normpath(f"{name}/../../{link.get('Target')}") for link in trees[name]}
    assert targets == {name for name in parts if not name.endswith((".rels", "[Content_Types].xml"))}
    children = [child.tag.rpartition("}")[2] for child in trees["xl/workbook.xml"]]
    assert children == [name for name in ORDER.split() if name in children]
    assert not pyopenvba.check_file(built).issues


def test_the_workbook_and_each_sheet_has_its_module(built):
    code_names = re.findall(rb'codeName="(\w+)"', b"".join(parts_of(built).values()))
    documents = [name for name, code in modules_of(built).items() if "VB_PredeclaredId = True" in code]
    assert sorted(name.decode() for name in code_names) == sorted(documents)
    assert len(documents) == 1 + parts_of(built)["xl/workbook.xml"].count(b"<sheet ")


def test_oletools_reads_back_a_wrapper_for_each_function(built):
    code = modules_of(built)["xlwings_udfs"]
    assert code.replace("\r\n", "\n").endswith(vba.wrappers())
    assert re.findall(r"^Function (\w+)", code, re.MULTILINE) == list(functions())
    for name in functions():
        assert f'{name} = KeptXLPy.CallUDF("xlrisk_udfs", "{name}", ' in code


def test_the_vba_is_that_of_the_installed_xlwings_and_within_the_limits(built):
    modules = modules_of(built)
    assert f'Lib "xlwings64-{version("xlwings")}.dll"' in modules["xlwings"]
    assert 'PROJECT_NAME As String = "xlrisk"' in modules["xlwings"]
    assert "Function sql" not in modules["xlwings"]
    for name, code in modules.items():
        assert re.fullmatch(r"[A-Za-z]\w{0,30}", name)
        assert code.count("\n") == code.count("\r\n")
        assert max(map(len, code.splitlines())) <= 1023
    ours = "".join(code for name, code in modules.items() if name != "xlwings")
    public = re.compile(r"^(?:Public )?(?:Function|Sub) (\w+)", re.MULTILINE)
    names = [name.lower() for name in public.findall(ours)]
    assert len(set(names)) == len(names)
    assert not set(names) & {name.lower() for name in (*public.findall(modules["xlwings"]), *modules)}


def test_the_wizard_has_a_category_and_help_for_everything(built):
    tree = ElementTree.fromstring(parts_of(built)["xl/workbook.xml"])
    groups = tree.find("{*}functionGroups")
    code = modules_of(built)["xlwings_udfs"]
    for name, function in functions().items():
        number = int(re.search(rf'Attribute {name}\.VB_ProcData\.VB_Invoke_Func = " \\n(\d+)"', code)[1])
        assert groups[number - int(groups.get("builtInGroupCount")) - 1].get("name").endswith(function.category)
        assert re.search(rf'Attribute {name}\.VB_Description = "(.*)"', code)[1].replace('""', '"') == function.help
        texts = [item.text for item in tree.findall(f".//{{*}}definedName[@name='{name}']//{{*}}argumentDescription")]
        for argument, text in zip(function.arguments, texts, strict=True):
            assert argument.help[:200] in text
            assert len(text) <= 255


def test_the_addin_names_its_interpreter_and_its_buttons_lead_somewhere(addin, interpreter):
    settings = settings_of(addin.read_bytes())
    assert (settings["INTERPRETER_WIN"], settings["UDF MODULES"]) == (interpreter, "xlrisk_udfs")
    ribbon = ElementTree.fromstring(parts_of(addin)["customUI/customUI.xml"])
    identities = [item.get("id") for item in ribbon.iter() if item.get("id")]
    assert len(set(identities)) == len(identities)
    assert [button.get("tag") for button in ribbon.find(".//{*}menu")] == list(templates())
    for button in ribbon.findall(".//{*}button"):
        assert f"\nSub {button.get('onAction')}(control As IRibbonControl)" in modules_of(addin)["xlrisk_buttons"]
    with pyopenvba.ExcelFile(addin) as file:
        assert "Office" in [reference.name for reference in file.references()]  # which has IRibbonControl


def test_a_macro_workbook_keeps_what_the_workbook_had(plain, workbook):
    before, after = parts_of(io.BytesIO(plain)), parts_of(workbook)
    for name in before.keys() - {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
        assert re.sub(rb'<sheetPr codeName="\w+"/>| codeName="\w+"', b"", after[name]) == before[name], name
    book = openpyxl.load_workbook(workbook, data_only=True)
    assert (book["R&D"]["A1"].value, list(book.defined_names)) == (11.21, ["Level"])
    assert book["xlrisk.conf"].sheet_state == "hidden"


def test_a_macro_workbook_prefers_the_machines_interpreter_to_its_own(plain, monkeypatch, interpreter):
    monkeypatch.setattr(windows, "own_interpreter", lambda: interpreter)
    settings = settings_of(macro_workbook(plain))
    assert settings["INTERPRETER"] == interpreter
    assert "INTERPRETER_WIN" not in settings


def test_a_workbook_with_macros_is_refused(workbook):
    with pytest.raises(Refusal, match="can't be given macros"):
        macro_workbook(workbook.read_bytes())


def test_new_writes_a_template_with_macros_and_calc_keeps_them(tmp_path):
    assert main(["new", "fgm", "--macro", "-o", str(tmp_path)]) == 0
    assert main(["new", "fgm", "--macro", "-o", str(tmp_path)]) == 0  # the same bytes, so nothing is lost
    modules = modules_of(tmp_path / "fgm.xlsm")
    assert "Function XR_TVAR(" in modules["xlwings_udfs"]
    assert not pyopenvba.check_file(tmp_path / "fgm.xlsm").issues
    assert main(["calc", str(tmp_path / "fgm.xlsm"), "--set", "level=0.9"]) == 0
    assert modules_of(tmp_path / "fgm.xlsm") == modules
