"""Install what the clients need, then test them: what `make test-clients` runs. Arguments go to pytest."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
# A program that is on the PATH will do, wherever it came from: Debian's npm conflicts with other builds of Node.
PROGRAMS = {"cc": "gcc", "node": "nodejs", "npm": "npm", "javac": "default-jdk-headless"}
PACKAGES = [
    "libc6-dev",
    "libzmq3-dev",
    "libjansson-dev",
    "libjeromq-java",
    "libgoogle-gson-java",
    "octave",
    "default-jre-headless",  # the one that Debian's Octave looks for
]


def installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", package]
    return "installed" in subprocess.run(query, capture_output=True, text=True).stdout.split()


def install() -> None:
    if not shutil.which("apt-get"):
        sys.exit(f"The clients' tests need Debian or a relative, with: {' '.join([*PROGRAMS.values(), *PACKAGES])}")
    missing = [package for program, package in PROGRAMS.items() if not shutil.which(program)]
    missing += [package for package in PACKAGES if not installed(package)]
    if not missing:
        return
    print("Installing", *missing, flush=True)
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    if sudo and not shutil.which("sudo"):
        sys.exit(f"There is no sudo. As root, run: apt-get install {' '.join(missing)}")
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=300"]
    # One unreachable source fails the update, though the others may have all that is needed.
    subprocess.run([*apt, "update"])
    if subprocess.run([*apt, "install", "--yes", "--no-install-recommends", *missing]).returncode:
        sys.exit(f"Could not install {' '.join(missing)}")


if __name__ == "__main__":
    install()
    tests = [sys.executable, "-m", "pytest", "-q", "-m", "clients", str(HERE), *sys.argv[1:]]
    sys.exit(subprocess.run(tests, cwd=HERE.parents[1]).returncode)
