"""Puts the self-contained tool into the wheel.

ODEFIT_PLATFORM names another platform than this one, or is `any` for a wheel without the tool.
ODEFIT_PACKAGES names a folder in which `dotnet pack` has left the tool already.
"""

import os
import platform
import subprocess
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The oldest systems that .NET 10 runs on.
WHEEL_TAGS = {
    "linux-x64": "manylinux_2_27_x86_64",
    "linux-arm64": "manylinux_2_27_aarch64",
    "osx-x64": "macosx_12_0_x86_64",
    "osx-arm64": "macosx_12_0_arm64",
    "win-x64": "win_amd64",
    "win-arm64": "win_arm64",
}


def this_platform() -> str:
    system = {"Darwin": "osx", "Windows": "win"}.get(platform.system(), platform.system().lower())
    machine = platform.machine().lower()
    return f"{system}-" + {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}.get(machine, machine)


class ToolHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        repository, target = Path(self.root).parents[1], os.environ.get("ODEFIT_PLATFORM") or this_platform()
        build_data["extra_metadata"][str(repository / "LICENSE")] = "LICENSE"
        if target == "any" or version == "editable":
            return
        if target not in WHEEL_TAGS:
            raise ValueError(f"The tool cannot be bundled for {target}. Set ODEFIT_PLATFORM to any, {', '.join(WHEEL_TAGS)}.")
        packages = os.environ.get("ODEFIT_PACKAGES") or self.pack(repository, target)
        with zipfile.ZipFile(Path(packages, f"OdeFit.Cli.{target}.{self.metadata.version}.nupkg")) as package:
            package.extractall(self.scratch.name)
        (tool,) = Path(self.scratch.name).glob(f"tools/*/{target}")
        for program in (tool / "odefit", tool / "createdump"):
            if program.exists():
                program.chmod(0o755)
        build_data["force_include"][str(tool)] = "odefit/tool"
        build_data.update(tag=f"py3-none-{WHEEL_TAGS[target]}", pure_python=False)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()

    def pack(self, repository: Path, target: str) -> str:
        project, options = repository / "src" / "OdeFit.Cli", [f"-p:ToolPlatforms={target}", "-p:RunAnalyzers=false"]
        subprocess.run(["dotnet", "pack", project, "-o", self.scratch.name, "-v", "q", *options], check=True)
        return self.scratch.name
