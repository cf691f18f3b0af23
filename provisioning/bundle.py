"""Gathers what a device needs into one folder: bundle.tar, and its id."""

import argparse
import hashlib
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import platformdirs
from packaging.requirements import Requirement

HERE = Path(__file__).resolve().parent
GPU_WHEEL = "onnxruntime-gpu==1.23.0"
GPU_INDEX = "https://pypi.jetson-ai-lab.io/jp6/cu126"
NEVER_IMPORTED = ("jax", "jaxlib")  # MediaPipe wants them for language models only
PACKAGES = (
    *("python3-venv", "python3-systemd", "libgl1", "libglib2.0-0", "ca-certificates"),
    *("xserver-xorg", "xserver-xorg-legacy", "xinit", "libpam-systemd", "fonts-noto-core"),
    *("python3-gi", "gir1.2-webkit2-4.1"),
    *("espeak-ng", "gstreamer1.0-plugins-good", "gstreamer1.0-alsa", "alsa-utils"),
    *("x11-xserver-utils", "systemd-timesyncd", "tzdata"),
)


@dataclass(frozen=True)
class Target:
    suite: str
    python: str
    machine: str = "x86_64"
    jetson: bool = False
    nvidia_packages: tuple[str, ...] = ()  # all that ONNX Runtime's TensorRT provider loads
    gpu_index: str | None = None

    @property
    def architecture(self) -> str:
        return {"x86_64": "amd64", "aarch64": "arm64"}[self.machine]

    @property
    def apt_sources(self) -> str:
        if self.suite == "bookworm":
            keyring, parts = "debian", "main"
            suites = [
                ("deb.debian.org/debian", "bookworm"),
                ("deb.debian.org/debian", "bookworm-updates"),
            ]
            suites.append(("deb.debian.org/debian-security", "bookworm-security"))
        else:
            keyring, parts = "ubuntu", "main universe"
            archive = (
                "archive.ubuntu.com/ubuntu" if self.machine == "x86_64" else "ports.ubuntu.com"
            )
            suites = [(archive, self.suite + pocket) for pocket in ("", "-updates", "-security")]
        signed = f"[signed-by=/usr/share/keyrings/{keyring}-archive-keyring.gpg]"
        return "".join(
            f"deb {signed} http://{archive} {suite} {parts}\n" for archive, suite in suites
        )


JETPACK_6 = ("tensorrt", "nvidia-l4t-dla-compiler", "libcudnn9-cuda-12")
JETPACK_6 += ("cuda-libraries-12-6", "libcudla-12-6")
TARGETS = {
    "jetpack6": Target("jammy", "3.10", "aarch64", True, JETPACK_6, GPU_INDEX),
    "jetpack7": Target("noble", "3.12", "aarch64", True, ("nvidia-jetpack-runtime",)),
} | {
    f"{suite}-{machine}": Target(suite, python, machine)
    for suite, python in (("bookworm", "3.11"), ("jammy", "3.10"), ("noble", "3.12"))
    for machine in ("x86_64", "aarch64")
}


def requirements(target: Target) -> list[str]:
    """pip would judge the markers by this machine, so they are judged here."""
    device = {
        "python_version": target.python,
        "python_full_version": f"{target.python}.0",
        "platform_machine": target.machine,
        "platform_release": "",
        "sys_platform": "linux",
    }
    pins = map(Requirement, (HERE / "requirements.txt").read_text().splitlines())
    return [
        f"{pin.name}{pin.specifier}"
        for pin in pins
        if (pin.marker is None or pin.marker.evaluate(device))
        and pin.name not in NEVER_IMPORTED
        and not (target.jetson and pin.name == "onnxruntime")  # it keeps its dependencies
    ]


def pip(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments], check=True)


def download_wheels(target: Target, folder: Path, *wanted: str) -> None:
    tags = ["linux", "manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 36))]
    platforms = [f"--platform={tag}_{target.machine}" for tag in tags]
    exactly = ["--no-deps", "--only-binary=:all:", f"--python-version={target.python}"]
    pip("download", *exactly, *platforms, "--dest", folder, *wanted)


def kept_gpu_wheel(target: Target, given: Path | None) -> Path:
    """NVIDIA's index has lost files, and served two builds under one name. So we keep the first."""
    folder = platformdirs.user_data_path("pulsekiosk") / "gpu-wheels" / target.suite
    folder.mkdir(parents=True, exist_ok=True)
    record = folder / "SHA256SUM"
    digest, name = record.read_text().split() if record.exists() else (None, None)
    with tempfile.TemporaryDirectory() as scratch:
        wheel = given or (folder / name if name and (folder / name).exists() else None)
        if wheel is None:
            if target.gpu_index is None:
                sys.exit("NVIDIA publishes no ONNX Runtime for this JetPack. Give GPU_WHEEL=file.")
            download_wheels(target, Path(scratch), "--index-url", target.gpu_index, GPU_WHEEL)
            (wheel,) = Path(scratch).iterdir()
        require_fitting(wheel, target)
        found = hashlib.sha256(wheel.read_bytes()).hexdigest()
        if wheel.name == name and found != digest:
            sys.exit(
                f"{name} is not the build that was used before. To accept it, delete {record}."
            )
        if wheel.resolve() != (kept := folder / wheel.name).resolve():
            shutil.copy(wheel, kept)
    record.write_text(f"{found}  {kept.name}\n")
    return kept


def require_fitting(wheel: Path, target: Target) -> None:
    tag = "cp" + target.python.replace(".", "")
    if not zipfile.is_zipfile(wheel) or not wheel.match(
        f"onnxruntime*-{tag}-*{target.machine}.whl"
    ):
        sys.exit(f"{wheel} is not an ONNX Runtime wheel for {tag} on {target.machine}.")


def download_debs(target: Target, folder: Path, packages: list[str]) -> None:
    """As if for an empty system. The device takes from them only what it lacks."""
    with tempfile.TemporaryDirectory() as state:
        for needed in (Path(state, "lists/partial"), folder / "partial"):
            needed.mkdir(parents=True)
        Path(state, "status").touch()
        Path(state, "sources.list").write_text(target.apt_sources)
        options = {
            "APT::Architecture": target.architecture,
            "APT::Architectures": target.architecture,
            "APT::Sandbox::User": "root",
            "APT::Update::Error-Mode": "any",
            "Dir::State": state,
            "Dir::State::status": f"{state}/status",
            "Dir::Cache": state,
            "Dir::Cache::Archives": folder,
            "Dir::Etc::SourceList": f"{state}/sources.list",
            "Dir::Etc::SourceParts": "-",
            "Debug::NoLocking": "true",
        }
        apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run(
            [*apt, "install", "--download-only", "--no-install-recommends", *packages], check=True
        )
    with (folder / "Packages").open("w") as index:
        for number, deb in enumerate(sorted(folder.glob("*.deb"))):
            deb = deb.rename(folder / f"{number}.deb")  # an epoch's %3a would be read as an escape
            control = subprocess.check_output(["dpkg-deb", "--field", deb], text=True).strip()
            digest = hashlib.sha256(deb.read_bytes()).hexdigest()
            index.write(
                f"{control}\nFilename: ./{deb.name}\n"
                f"Size: {deb.stat().st_size}\nSHA256: {digest}\n\n"
            )


def build(
    target: Target, out: Path, offline: bool, gpu_wheel: Path | None, wheel: Path | None
) -> None:
    out.mkdir(parents=True, exist_ok=True)
    ordinary = [*PACKAGES, *(["device-tree-compiler"] if target.jetson else [])]
    packages = [*ordinary, *target.nvidia_packages]
    if target.jetson:
        gpu_wheel = kept_gpu_wheel(target, gpu_wheel)
    with tempfile.TemporaryDirectory(dir=out) as scratch:
        work = Path(scratch)
        shutil.copytree(HERE.parent / "systemd", work / "release")
        for name in ("screen.py", "display.py"):
            shutil.copy(HERE / "files" / name, work / "release")
        (work / "packages.txt").write_text("\n".join(packages) + "\n")
        (work / "requirements.txt").write_text("\n".join(requirements(target)) + "\n")
        (wheels := work / "wheels").mkdir()
        for given in filter(None, (wheel, gpu_wheel)):
            shutil.copy(given, wheels)
        if wheel is None:
            pip("wheel", "--no-deps", "--wheel-dir", wheels, HERE.parent)
        files = sorted(path for path in work.rglob("*") if path.is_file())
        bundle_id = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
        stamp = f"{bundle_id}\n{'offline' if offline else 'online'}\n"
        if (out / "id").exists() and (out / "id").read_text() == stamp:
            return
        (out / "id").unlink(missing_ok=True)
        download_wheels(target, wheels, *requirements(target))
        if offline:  # TensorRT comes with JetPack, not from Ubuntu
            download_debs(target, work / "debs", ordinary)
        with tarfile.open(out / "bundle.tar", "w") as archive:
            for path in work.iterdir():
                archive.add(path, path.name)
    (out / "id").write_text(stamp)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("out", type=Path, help="a folder is made in it for each target")
    parser.add_argument("--offline", action="store_true", help="with the system packages too")
    parser.add_argument("--gpu-wheel", type=Path, help="ONNX Runtime with TensorRT, for a Jetson")
    parser.add_argument("--wheel", type=Path, help="a pulsekiosk wheel, instead of this checkout")
    options = parser.parse_args()
    out = options.out.resolve() / options.target
    try:
        build(TARGETS[options.target], out, options.offline, options.gpu_wheel, options.wheel)
    except subprocess.CalledProcessError:
        sys.exit("The bundle could not be made; the cause is above.")
    print(f"The bundle is in {out}")


if __name__ == "__main__":
    main()
