import pytest

from xlrisk_udfs.excel.addin import build_addin


@pytest.fixture(scope="session")
def interpreter():
    return r"C:\Users\Zoé Müller\R&D <risk>\Scripts\python.exe"


@pytest.fixture(scope="session")
def addin(tmp_path_factory, interpreter):
    path = tmp_path_factory.mktemp("addin") / "xlrisk_addin.xlam"
    path.write_bytes(build_addin(interpreter))
    return path
