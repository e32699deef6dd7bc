import shutil
import sys

import pytest

from tests.udfs.libreoffice.session import ABSENT, office_python, running_calc
from xlrisk_udfs.libreoffice.installation import InLibreOffice


@pytest.fixture(scope="session")
def install(tmp_path_factory):
    """Gives a new private profile with the functions in it."""
    if office_python() is None:
        pytest.skip(ABSENT)

    first = tmp_path_factory.mktemp("office")
    InLibreOffice(first).install(sys.executable)

    def installed():
        return shutil.copytree(first, tmp_path_factory.mktemp("office") / "Zoé's profile #1")

    return installed


@pytest.fixture(scope="session")
def calc(install):
    with running_calc(install()) as calc:
        yield calc
