"""What pip installs, and the lists of dependencies."""

import ast
import re
import subprocess
import sys
import tarfile
from xml.etree import ElementTree

import pytest
from support.workspace import CHECKOUT, copy_of_checkout

import dkf_seek_ros
from dkf_seek_ros.common.resources import share_path

MANIFEST = ElementTree.parse(CHECKOUT / "package.xml").getroot()
DISTRIBUTIONS = {"PIL": "pillow", "ruamel": "ruamel.yaml"}
WITH_RCLPY = {"action_msgs", "builtin_interfaces", "rcl_interfaces", "rosgraph_msgs"}
ONLY_IN_A_WORKSPACE = {"launch", "launch_ros", "tf2_msgs", "nav2_msgs", "olfaction_msgs"}
# A robot does without these, and rosdep has no system package for most (zstandard only serves mcap).
NOT_FOR_ROSDEP = {"rasterio", "mcap", "nav2_msgs", "olfaction_msgs", "rosbags", "threadpoolctl", "zstandard"}


def files_under(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


def imported_packages():
    names = set()
    for file in [*(CHECKOUT / "dkf_seek_ros").rglob("*.py"), *(CHECKOUT / "launch").glob("*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {*sys.stdlib_module_names, "dkf_seek_ros"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The unpacked source archive, in whose lib/ is what its wheel would hold."""
    source = copy_of_checkout(tmp_path_factory.mktemp("source"))
    subprocess.run([sys.executable, "setup.py", "-q", "sdist"], cwd=source, check=True)
    (archive,) = (source / "dist").iterdir()
    with tarfile.open(archive) as packed:
        packed.extractall(source / "unpacked", filter="data")
    (unpacked,) = (source / "unpacked").iterdir()
    subprocess.run(
        [sys.executable, "setup.py", "-q", "build", "--build-lib", "lib"], cwd=unpacked, check=True
    )
    return unpacked


def test_an_install_has_every_file_and_finds_its_own(built):
    package = built / "lib" / "dkf_seek_ros"
    assert files_under(CHECKOUT / "dkf_seek_ros") <= files_under(package)
    for folder in ("config", "launch", "msg"):
        assert files_under(package / "share" / folder) == files_under(CHECKOUT / folder)
    ask = "from dkf_seek_ros.common.resources import share_path; print(share_path('config'))"
    answer = subprocess.check_output([sys.executable, "-c", ask], cwd=built / "lib", text=True)
    assert answer.strip() == str(package / "share" / "config")


def test_a_checkout_finds_its_own():
    assert share_path("msg/Report.msg") == CHECKOUT / "msg" / "Report.msg"


def test_pip_knows_all_that_the_code_imports(built):
    listed = (built / "dkf_seek_ros.egg-info" / "requires.txt").read_text()
    for_users = "".join(part for part in re.split(r"(?m)^(?=\[)", listed) if not part.startswith("[dev"))
    required = {name.lower().replace("-", "_") for name in re.findall(r"(?m)^(?:ros-)?([\w.-]+)", for_users)}
    needed = imported_packages() - WITH_RCLPY - ONLY_IN_A_WORKSPACE - {"ament_index_python"}
    assert {DISTRIBUTIONS.get(name, name.lower()) for name in needed} <= required


def test_rosdep_knows_all_that_the_code_imports():
    keys = [entry.text for entry in MANIFEST if entry.tag in ("depend", "exec_depend")]
    declared = {key.removeprefix("python3-").removesuffix("_py").removesuffix(".yaml") for key in keys}
    needed = imported_packages() - NOT_FOR_ROSDEP
    assert {name.lower() for name in needed} <= declared | set(keys)


def test_there_is_one_version():
    assert MANIFEST.findtext("version") == dkf_seek_ros.__version__


def test_the_package_is_light_until_it_is_used():
    program = """
import sys, dkf_seek_ros
assert "numpy" not in sys.modules
assert all(callable(getattr(dkf_seek_ros, name)) for name in dkf_seek_ros.__all__)
assert "rclpy" not in sys.modules and not hasattr(dkf_seek_ros, "nothing")
"""
    subprocess.run([sys.executable, "-c", program], cwd=CHECKOUT, check=True)
