"""Build the extension zips, with their wheels and the model. Needs Python 3.11 or later and pip, on any platform.

python3 scripts/build_extension.py [--platform NAME ...] [--out DIR]

A platform's main zip has wheels for both Pythons that Blender is built with, and Blender installs those that suit it.
Blender 4.2.0 takes the newest wheel of a package whatever its Python, so 4.2 gets a zip of its own.
"""

import argparse
import importlib
import importlib.util
import json
import platform
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
LIMIT_BYTES = 200_000_000
# Blender's name for each platform, and the newest wheel tags that the zip may rely on.
PLATFORMS = {
    "linux-x64": ("manylinux2014_x86_64", "manylinux_2_28_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_14_0_arm64",),
    "macos-x64": ("macosx_14_0_x86_64",),
}


class Edition(NamedTuple):
    """One zip of a platform: for Blender from `oldest` to before `refused`, with wheels for `pythons`."""

    suffix: str
    oldest: str
    refused: str
    pythons: tuple[str, ...]


MAIN = Edition("", "4.3.0", "5.4.0", ("3.11", "3.13"))
FOR_4_2 = Edition("-blender-4.2", "4.2.0", "4.3.0", ("3.11",))
FOR_INTEL_MACS = Edition("", "4.2.0", "5.0.0", ("3.11",))  # Blender 4.5 is the last for them
# Never numpy, which would replace Blender's for every add-on. These all work with numpy 1.24 to 2.
_FOR_BOTH = ("opencv-python-headless==4.11.0.86", "av==18.1.1", "c3d==0.6.0")
# Later releases of ONNX Runtime are twice the size, and would take the Linux zip over the limit.
WHEELS = {
    "3.11": (*_FOR_BOTH, "scipy==1.15.3", "h5py==3.16.0", "onnxruntime==1.18.1"),
    "3.13": ("scipy==1.17.1", "h5py==3.16.0", "onnxruntime==1.20.1"),
}
SOURCES = ("*.py", "commands/**/*.py", "engine/**/*.py", "operators/**/*.py", "panels/**/*.py", "scene/**/*.py")
TEXTS = ("LICENSE", "NOTICE", "README.md", "licenses/*")


def own_platform():
    system = {"linux": "linux", "win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def engine_module(name):
    """A module of the checkout that needs only the standard library, whether or not Footfall is installed."""
    if "footfall" not in sys.modules:
        spec = importlib.util.spec_from_file_location("footfall", ROOT / "__init__.py")
        sys.modules["footfall"] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"footfall.engine.{name}")


def editions(name):
    return (FOR_INTEL_MACS,) if name == "macos-x64" else (MAIN, FOR_4_2)


def download_wheels(name, python):
    """A platform's wheels for one Python, kept under wheels/ for the next build."""
    wheels = []
    for requirement in WHEELS[python]:
        folder = ROOT / "wheels" / name / python / requirement.replace("==", "-")
        if not any(zipfile.is_zipfile(wheel) for wheel in folder.glob("*.whl")):
            command = [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check"]
            command += ["--no-deps", "--only-binary=:all:", "--python-version", python, "--dest", str(folder)]
            if subprocess.run([*command, *(f"--platform={tag}" for tag in PLATFORMS[name]), requirement]).returncode:
                raise SystemExit(f"{requirement} for {name} could not be downloaded; pip's message is above.")
        wheels.append(max(folder.glob("*.whl")))
    return wheels


def bundled_name(wheel):
    """Blender 4.3.0 skips a wheel of the stable ABI that names an older Python than its own, so it names 3.11."""
    return re.sub(r"-cp3(\d|10)-abi3-", "-cp311-abi3-", wheel.name)


def uncredited_libraries(wheel):
    """The shared libraries that a wheel brings along and that NOTICE does not name."""
    with zipfile.ZipFile(wheel) as archive:
        paths = [path for path in archive.namelist() if re.search(r"\.(libs|dylibs)/.|\.dll$", path)]
    # libx264-d6533a8d.so.165 and libx264.165.dylib are both x264.
    names = {re.match(r"(?:lib)?([^.-]+)", Path(path).name)[1] for path in paths if not Path(path).name.startswith(".")}
    return sorted(names - set(re.findall(r"[\w+]+", (ROOT / "NOTICE").read_text("utf-8"))))


def source_files():
    kinds = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-data"]["*"]
    data = [f"engine/**/{kind}" for kind in kinds]
    return sorted(file for pattern in (*SOURCES, *data, *TEXTS) for file in ROOT.glob(pattern))


def manifest(name, wheels, edition=MAIN):
    """The checkout's manifest with the versions, platform and wheels of one zip, above its first table."""
    head, bracket, tables = (ROOT / "blender_manifest.toml").read_text("utf-8").partition("\n[")
    versions = f'blender_version_min = "{edition.oldest}"\nblender_version_max = "{edition.refused}"'
    head = re.sub(r"blender_version_min = .*", versions, head)
    listed = json.dumps([f"./wheels/{bundled_name(wheel)}" for wheel in wheels], indent=4)
    return f'{head}platforms = ["{name}"]\nwheels = {listed}\n{bracket}{tables}'


def build(name, out, edition=MAIN):
    """Write one zip for a platform into the folder `out`, and return its path."""
    wheels = [wheel for python in edition.pythons for wheel in download_wheels(name, python)]
    model = Path(engine_module("vision.model_file").fetch_model())
    for wheel in wheels:
        if missing := uncredited_libraries(wheel):
            raise SystemExit(f"{wheel.name} holds {', '.join(missing)}. Add them to NOTICE, with their licences.")
    text = manifest(name, wheels, edition)
    target = Path(out) / f"footfall-{tomllib.loads(text)['version']}-{name}{edition.suffix}.zip"
    with engine_module("core.files").atomic(target) as temporary:
        with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            archive.writestr("blender_manifest.toml", text)
            for file in source_files():
                archive.write(file, file.relative_to(ROOT).as_posix())
            archive.write(model, f"models/{model.name}")
            for wheel in wheels:
                archive.write(wheel, f"wheels/{bundled_name(wheel)}", compresslevel=1)
        if (size := temporary.stat().st_size) > LIMIT_BYTES:
            raise SystemExit(f"{target.name} would be {size / 1e6:.0f} MB, above the limit of {LIMIT_BYTES / 1e6:.0f}.")
    return target


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--platform", nargs="+", choices=PLATFORMS, default=PLATFORMS, help="default: all")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", metavar="DIR", help="default: dist/")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(errors="backslashreplace")
    zips = [(name, edition) for name in arguments.platform for edition in editions(name)]
    for name, edition in zips:
        try:
            target = build(name, arguments.out, edition)
        except engine_module("core.errors").FootfallError as error:
            raise SystemExit(str(error)) from error
        print(f"{target} ({target.stat().st_size / 1e6:.0f} MB)")


if __name__ == "__main__":
    main()
