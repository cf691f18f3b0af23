"""Times the demo kiosk in Chromium, from the last tap to the live rate and to the result."""

import argparse
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright


def tap(page: Page, *names: str) -> None:
    for name in names:
        page.get_by_role("button", name=name, exact=name != "Automatic").tap()


def start_visit(page: Page) -> None:
    tap(page, "Start", "Yes, I agree", *"DEMO-1", "Next", *"1984", "Next", "Automatic")


def visit(page: Page, screenshots: Path | None) -> None:
    start_visit(page)
    started_s = time.monotonic()
    page.get_by_text("beats a minute so far").wait_for()
    live_s = time.monotonic() - started_s
    if screenshots:
        page.wait_for_timeout(6000)
        page.screenshot(path=screenshots / "patient.png")
    page.get_by_role("heading", name="Your results").wait_for(timeout=120_000)
    print(f"live rate after {live_s:.1f} s, result after {time.monotonic() - started_s:.1f} s")
    tap(page, "Finish")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visits", type=int, default=3)
    parser.add_argument("--screenshots", type=Path, help="also take the README's pictures")
    options = parser.parse_args()
    command = [sys.executable, "-m", "appliance", "serve", "--demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            pin = re.search(r"\d{6}", server.stdout.readline())[0]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(has_touch=True, viewport={"width": 1024, "height": 600})
                page.goto(address)
                for _ in range(options.visits):
                    visit(page, options.screenshots)
                if options.screenshots:
                    tap(page, "Staff", *pin, "Sign in")
                    page.locator(".records button").first.tap()
                    page.get_by_text("Subject profile").wait_for()
                    page.screenshot(path=options.screenshots / "nurse.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
