"""What `make test-browser` runs: the tests marked `browser`, after installing Chromium if it is missing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


def find() -> str | None:
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


def install() -> str:
    """Debian's package where we may install it; elsewhere Playwright's own build, which goes to the user's cache."""
    if shutil.which("apt-get") and os.geteuid() == 0:
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        packages = ["chromium", "fonts-dejavu-core"]
        subprocess.run(["apt-get", "install", "-qq", "-y", "--no-install-recommends", *packages], check=True, env=quiet)
        return find() or sys.exit("The chromium package was installed, but its program is not on the PATH.")
    subprocess.run([sys.executable, "-m", "playwright", "install", "--no-shell", "chromium"], check=True)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        return playwright.chromium.executable_path


def main() -> int:
    try:
        chromium = find() or install()
    except subprocess.CalledProcessError as error:
        sys.exit(f"Could not install Chromium ({error}). Install it yourself, and set CHROMIUM to its path.")
    tests = [sys.executable, "-m", "pytest", "-q", "-m", "browser", str(Path(__file__).parent), *sys.argv[1:]]
    return subprocess.run(tests, env={**os.environ, "CHROMIUM": chromium}).returncode


if __name__ == "__main__":
    sys.exit(main())
