"""Builds the wheel: the module, and in its folder `lib` the C library that ../Nsf.Native publishes."""

import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        if shutil.which("dotnet") is None:
            sys.exit("Building nsf needs the .NET 10 SDK, and dotnet is not on the path. Install it, or use a wheel.")
        target = (HERE if getattr(self, "editable_mode", False) else Path(self.build_lib).resolve()) / "nsf" / "lib"
        shutil.rmtree(target, ignore_errors=True)
        with tempfile.TemporaryDirectory() as scratch:
            publish = ["dotnet", "publish", str(ROOT / "src" / "Nsf.Native"), "--output", str(target)]
            options = ["--artifacts-path", scratch, "-nodeReuse:false", "-p:RunAnalyzers=false"]
            subprocess.run(publish + options, check=True)


def platform_tag() -> str:
    """The module calls the library through ctypes, so one wheel serves every Python on its platform."""
    if sys.platform == "darwin":
        # Python itself may be built for both processors, and the library is not.
        return f"macosx_{platform.mac_ver()[0].split('.')[0]}_0_{platform.machine()}"
    return sysconfig.get_platform()


setup(
    version=ElementTree.parse(ROOT / "Directory.Build.props").findtext(".//Version"),
    packages=["nsf"],
    package_data={"nsf": ["py.typed"]},
    cmdclass={"build_py": BuildWithLibrary},
    options={"bdist_wheel": {"plat_name": platform_tag()}},
)
